// Makes the replay follow its slider without loading the page again. The server draws every
// moment, and records that it was looked at; without this script the form does the same.
"use strict";

const form = document.getElementById("scrubber");
const slider = document.getElementById("slider");
const show = document.getElementById("show");
const stale = document.getElementById("stale");

let shown = slider.value;
let loading = false;

function announce() {
  slider.setAttribute("aria-valuetext", document.getElementById("moment").innerText);
}

// One request at a time: a fast drag skips the moments that it passes meanwhile.
function follow() {
  if (loading || slider.value === shown) return;
  loading = true;
  const wanted = slider.value;
  const url = "?" + new URLSearchParams(new FormData(form));
  const request = new XMLHttpRequest(); // unlike fetch, it parses HTML without a Trusted Types sink
  request.open("GET", url);
  request.responseType = "document";
  request.onloadend = () => {
    loading = false;
    stale.hidden = show.hidden = request.status === 200;
    if (request.status !== 200) return;
    const focused = document.activeElement.id;
    for (const part of request.response.querySelectorAll("[data-moment]")) {
      document.getElementById(part.id).replaceWith(part);
    }
    slider.max = request.response.getElementById("slider").max;
    shown = wanted;
    history.replaceState(null, "", url);
    announce();
    if (focused && document.activeElement === document.body) {
      const same = document.getElementById(focused);
      (same?.hasAttribute("href") ? same : slider).focus();
    }
    follow();
  };
  request.send();
}

slider.addEventListener("input", follow);
document.addEventListener("click", (click) => {
  const step = click.target.closest("#steps a[href]");
  if (!step || click.ctrlKey || click.metaKey || click.shiftKey) return;
  click.preventDefault();
  slider.value = new URL(step.href).searchParams.get("at");
  shown = null; // before the first event, the slider already stands at 1
  follow();
});
show.hidden = true;
announce();
