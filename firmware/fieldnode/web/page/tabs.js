// The view in the address is refreshed every second, while the page is visible.

let view;

async function refreshView(turn) {
  if (awaited) await awaitReturn();
  const uptime = node.uptime_s;
  if (view == "status" || !draft || turn % 5 == 0) await loadStatus();
  // After a restart it may have another config.
  if (!draft || (node.uptime_s < uptime && $("bar").hidden && !$("editor").open)) {
    await loadSaved();
    replaceDraft(storedDraft());
  }
  if (view == "points") await loadPoints();
  if (view == "devices") await loadScan();
  if (view == "console") await loadConsole();
}

async function refresh() {
  const turn = (refresh.turn = (refresh.turn || 0) + 1);
  try {
    if (!document.hidden && !$("review").open) {
      await (refresh.last = Promise.allSettled([refresh.last]).then(() => refreshView(turn)));
      $("link").className = "good";
      setText($("link"), "● Online");
    }
  } catch {
    $("link").className = "bad";
    setText($("link"), "● No answer");
  }
  document.querySelector("main").inert = !draft || awaited;
  if (turn == refresh.turn) refresh.timer = setTimeout(refresh, 1000);
}

function showView() {
  const before = view;
  view = $(location.hash.slice(1) + "-view") ? location.hash.slice(1) : "status";
  if (view != before) scrollTo(0, 0);
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash == "#" + view ? "page" : null;
    $(link.hash.slice(1) + "-view").hidden = !link.ariaCurrent;
  }
  if (draft) drawPoints();
}

(onhashchange = () => {
  if (!awaited) setText($("notice"), "");
  showView();
  clearTimeout(refresh.timer);
  refresh();
})();

for (const cancel of document.querySelectorAll(".cancel"))
  cancel.onclick = () => cancel.closest("dialog").close();
