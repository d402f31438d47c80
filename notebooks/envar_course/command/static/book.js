// Paper is white, so the dark theme's pale text would hardly show on it.
addEventListener("beforeprint", () => {
  const page = document.documentElement.dataset, theme = page.theme;
  page.theme = "light";
  addEventListener("afterprint", () => { page.theme = theme; }, { once: true });
});
// Save a notebook, which some web servers would have the browser show as text.
addEventListener("DOMContentLoaded", () => {
  document.querySelector(".btn-download-source-button")?.setAttribute("download", "");
});
