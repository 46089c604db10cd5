"use strict";
// Shows the data that report.py has collected. Text only ever becomes a text node.
//
// A number that stands for a text or a list is its place in `shared`.
//   album:   [[folder, name], tracks]
//   track:   [file, title, artist, id, facets, problems, rows, player]
//   facets:  the track's values for each of FACETS
//   problem: [code, message, command, note]; a command that ends in "id:" takes the track's id
//   row:     [differs, field, the value that is kept, ...the value in each of `sources`]
//   player:  [url, [[ms, line], ...], [[ms, url, description], ...]]

const data = JSON.parse(document.getElementById("data").textContent);
const shared = data.shared;
const FACETS = ["tags", "codecs", "lyrics", "problems"];
const PAGE = 100;
const byId = (id) => document.getElementById(id);
const number = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

function make(name, properties, ...children) {
  const element = Object.assign(document.createElement(name), properties);
  element.append(...children.filter(Boolean));
  return element;
}

// A collection can have thousands of these, so each is filled when it is first opened.
function folding(className, summary, fill) {
  const details = make("details", { className }, make("summary", {}, ...summary));
  details.addEventListener("toggle", () => details.append(...fill()), { once: true });
  return details;
}

function showOverview() {
  const failed = data.failures ? `; ${number(data.failures)} more could not be read` : "";
  byId("total").textContent = `${counted(data.total, "file")} in ${counted(data.albums.length, "album")}${failed}`;
  for (const [count, one, many] of data.gains) {
    byId("gains").append(make("li", {}, make("strong", {}, number(count)), count === 1 ? one : many));
  }
  for (const facet of FACETS) {
    const select = byId(`filter-${facet}`);
    select.append(new Option("all", ""));
    select.addEventListener("change", showAlbums);
    for (const [name, count] of data.counts[facet]) {
      const bar = make("span", { className: name === "none" ? "bar none" : "bar" });
      bar.style.width = `${(100 * count) / data.total}%`;
      const button = make("button", { type: "button" }, make("span", {}, name), make("span", {}, number(count)), bar);
      button.addEventListener("click", () => {
        select.value = name;
        select.focus();
        showAlbums();
      });
      byId(`bars-${facet}`).append(make("li", {}, button));
      select.append(new Option(name, name));
    }
  }
  const timed = new Map(data.counts.lyrics).get("timed") ?? 0;
  byId("limit").hidden = timed <= data.players;
  byId("limit").append(
    `Of ${number(timed)} tracks with timed lyrics, the first ${number(data.players)} can be played here. For others, narrow the query, as in `,
    make("code", {}, "beet lyrics3 report album:NAME"),
  );
}

let waiting = [];

function showAlbums() {
  const words = byId("search").value.toLowerCase().split(/\s+/).filter(Boolean);
  const wanted = FACETS.map((facet) => byId(`filter-${facet}`).value);
  const fits = ([folder, album], [file, title, artist, , facets]) => {
    if (!wanted.every((value, at) => !value || shared[facets][at].includes(value))) return false;
    const names = words.length && [file, ...[folder, album, title, artist].map((at) => shared[at])].join(" ").toLowerCase();
    return words.every((word) => names.includes(word));
  };
  waiting = data.albums
    .map(([album, tracks]) => [album, tracks.filter((track) => fits(album, track))])
    .filter(([, tracks]) => tracks.length);
  const tracks = waiting.reduce((sum, [, some]) => sum + some.length, 0);
  byId("found").textContent = `${counted(tracks, "track")} in ${counted(waiting.length, "album")}`;
  byId("albums").replaceChildren();
  showMore();
}

function showMore() {
  const albums = waiting.splice(0, PAGE).map(albumOf);
  byId("albums").append(...albums);
  byId("more").hidden = !waiting.length;
  return albums[0];
}

function badges(tracks) {
  const values = (at) => new Set(tracks.flatMap((track) => shared[track[4]][at]));
  const codes = [...values(FACETS.indexOf("problems"))].filter((code) => code !== "none");
  const isTimed = values(FACETS.indexOf("lyrics")).has("timed");
  return [
    isTimed && make("span", { className: "badge timed" }, "timed lyrics"),
    ...codes.map((code) => make("span", { className: "badge problem" }, code)),
  ].flatMap((badge) => (badge ? [" ", badge] : []));
}

function albumOf([[folder, name], tracks]) {
  const artists = new Set(tracks.map((track) => shared[track[2]]));
  const artist = artists.size > 1 ? "Various artists" : [...artists][0];
  const heading = [artist, shared[name]].filter(Boolean).join(" – ") || shared[folder];
  const count = make("span", { className: "note" }, counted(tracks.length, "track"));
  return folding("album", [make("strong", {}, heading), " ", count, ...badges(tracks)], () => [
    make("p", { className: "note" }, shared[folder]),
    ...tracks.map(trackOf),
  ]);
}

function trackOf(track) {
  const [file, title, , id, facets, problems, rows, player] = track;
  const [tags, [codec], [lyrics]] = shared[facets];
  const name = shared[title] && make("span", { className: "note" }, file);
  const unplayed = lyrics === "timed" && make("p", { className: "note" }, "Narrow the query to play this track.");
  return folding("track", [shared[title] ?? file, " ", name, ...badges([track])], () => [
    make(
      "div",
      {},
      make("p", { className: "note" }, `Tags: ${tags.join(", ")}. Text: ${codec}.`),
      rows.length && sourcesOf(rows.map((row) => shared[row])),
      make("ul", { className: "problems" }, ...shared[problems].map((problem) => problemOf(problem, id))),
      player ? playerOf(player) : unplayed,
    ),
  ]);
}

function sourcesOf(rows) {
  const used = [...data.sources.keys()].filter((at) => at === 0 || rows.some((row) => row[3 + at]));
  const headings = ["field", data.sources[0], "with lyrics3", ...used.slice(1).map((at) => data.sources[at])];
  const body = rows.map(([differs, field, kept, ...held]) => {
    const [plain, ...others] = used.map((at) => make("td", {}, shared[held[at]] ?? "–"));
    const label = make("th", { scope: "row" }, shared[field], differs && " ≠");
    const best = make("td", { className: "kept" }, shared[kept] ?? "–");
    return make("tr", { className: differs ? "differs" : "" }, label, plain, best, ...others);
  });
  const head = make("tr", {}, ...headings.map((heading) => make("th", { scope: "col" }, heading)));
  return make("div", { className: "sources" }, make("table", {}, make("thead", {}, head), make("tbody", {}, ...body)));
}

function problemOf([code, message, command, note], id) {
  return make(
    "li",
    {},
    make("strong", { className: "problem" }, code),
    `: ${message}`,
    note && make("span", { className: "note" }, ` (${note})`),
    command && make("code", {}, command.endsWith(" id:") ? command + id : command),
  );
}

function playerOf([url, lines, images]) {
  const audio = make("audio", { controls: true, preload: "metadata", src: url });
  const picture = make("img", { hidden: true });
  const failure = make("p", { className: "note", hidden: true }, "The browser cannot play this file. Has it been moved?");
  const buttons = lines.map(([ms, line]) => {
    const clock = `${Math.floor(ms / 60000)}:${String(Math.floor(ms / 1000) % 60).padStart(2, "0")}`;
    const button = make("button", { type: "button" }, make("time", {}, clock), line);
    button.addEventListener("click", () => {
      audio.currentTime = ms / 1000;
      audio.play().catch(() => {}); // The error event reports it.
    });
    return button;
  });
  const list = make("ol", { className: "lines" }, ...buttons.map((button) => make("li", {}, button)));
  let marked;

  function follow() {
    const isDue = ([ms]) => ms <= audio.currentTime * 1000 + 1;
    const current = buttons[lines.findLastIndex(isDue)];
    if (current !== marked) {
      marked?.removeAttribute("aria-current");
      current?.setAttribute("aria-current", "true");
      list.scrollTop = (current?.offsetTop ?? 0) - list.clientHeight / 2;
      marked = current;
    }
    const image = images.findLast(isDue);
    picture.hidden = !image;
    if (image && picture.getAttribute("src") !== image[1]) [, picture.src, picture.alt] = image;
  }

  audio.addEventListener("timeupdate", follow);
  audio.addEventListener("error", () => (failure.hidden = false));
  audio.addEventListener("play", () => {
    for (const other of document.querySelectorAll("audio")) if (other !== audio) other.pause();
  });
  follow();
  return make("div", { className: "player" }, audio, failure, picture, list);
}

showOverview();
showAlbums();
byId("search").addEventListener("input", showAlbums);
byId("more").addEventListener("click", () => showMore().firstChild.focus());
