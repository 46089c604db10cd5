"use strict";
// Shows the data that report.py has collected. Text only ever becomes a text node.
//
// To keep the page small, most of the data is in lists, and a number that stands for a text or a
// list is its index in `data.shared`. The three `unpack` functions give the parts their names.

const data = JSON.parse(document.getElementById("data").textContent);
const shared = data.shared;
// A facet is a property by which tracks are counted and filtered. Its values are called labels.
const FACETS = ["tags", "codecs", "lyrics", "problems"];
const ALBUMS_PER_PAGE = 100;
// A stretch of Hebrew or Arabic, with the spaces, digits and punctuation between its words.
const RIGHT_TO_LEFT = /([\u0590-\u08ff](?:[^A-Za-z"/\\]*[\u0590-\u08ff])?)/;
const WINDOWS_1252 = new TextDecoder("windows-1252");

// The albums that match the search and the filters, but are not on the page yet.
let albumsToShow = [];

// Unpacking the data

function unpackAlbum([[folder, name], tracks]) {
  const album = { folder: shared[folder], name: shared[name] };
  album.tracks = tracks.map(unpackTrack);
  return album;
}

function unpackTrack([file, title, artist, otherNames, id, facets, problems, rows, player]) {
  const [tags, codecs, lyrics, codes, isWaiting] = shared[facets];
  return {
    file,
    title: shared[title],
    artist: shared[artist],
    otherNames,
    id,
    labels: { tags, codecs, lyrics, problems: codes },
    isWaiting,
    problems: shared[problems],
    rows,
    player,
  };
}

// `inSources` has the field's value in each of `data.sources`.
function unpackRow(index) {
  const [differs, ...cells] = shared[index];
  const [field, kept, inPlainBeets, ...inSources] = cells.map((cell) => shared[cell]);
  return { differs, field, kept, inPlainBeets, inSources };
}

// Making elements

function byId(id) {
  return document.getElementById(id);
}

// Children that are null, false or empty are left out.
function make(name, properties, ...children) {
  const element = document.createElement(name);
  Object.assign(element, properties);
  element.append(...children.filter(Boolean));
  return element;
}

function note(...children) {
  return make("p", { className: "note" }, ...children);
}

function aside(...children) {
  return make("span", { className: "note" }, ...children);
}

// Keeps a name in a right-to-left script from changing places with the text around it.
function isolated(name) {
  return make("bdi", {}, name);
}

// Keeps a path, a message or a command in order, although parts of it may run from right to left.
function leftToRight(text) {
  const element = make("bdi", { dir: "ltr" });
  for (const part of text.split(RIGHT_TO_LEFT)) {
    element.append(RIGHT_TO_LEFT.test(part) ? isolated(part) : part);
  }
  return element;
}

function commandLine(command) {
  return make("code", { className: "command" }, leftToRight(command));
}

// A collection can have thousands of these, so each is filled when it is first opened.
function folding(className, summaryParts, makeContents) {
  const summary = make("summary", {});
  for (const part of summaryParts.filter(Boolean)) {
    summary.append(part, " ");
  }
  const details = make("details", { className }, summary);
  details.addEventListener("toggle", () => details.append(...makeContents()), { once: true });
  return details;
}

function formatNumber(count) {
  return count.toLocaleString("en");
}

function counted(count, noun) {
  const ending = count === 1 ? "" : "s";
  return `${formatNumber(count)} ${noun}${ending}`;
}

// The overview

function showTotal() {
  let text = `${counted(data.total, "file")} in ${counted(data.albums.length, "album")}`;
  if (data.failures.length) {
    text += `; ${formatNumber(data.failures.length)} more could not be read`;
  }
  byId("total").textContent = text;
  byId("collection").hidden = data.total === 0;
}

function showSteps() {
  for (const step of data.steps) {
    const heading = make("strong", {}, step.heading);
    const commands = step.commands.map(commandLine);
    byId("steps").append(make("li", {}, heading, note(step.explanation), ...commands));
  }
  byId("all-done").hidden = data.steps.length > 0;
  byId("all-done").textContent = textWithoutSteps();
}

function textWithoutSteps() {
  if (data.total === 0) {
    return "No file could be read. The reasons are listed below.";
  }
  if (data.failures.length) {
    return "No file is waiting for a write, but the files listed below could not be read.";
  }
  if (Object.keys(data.explanations).length) {
    return "No file is waiting for a write. The plugin has no command for the problems below.";
  }
  return "There is nothing to do. No file has a problem or is waiting for a write.";
}

function showFailures() {
  byId("failures").hidden = data.failures.length === 0;
  for (const [path, cause] of data.failures) {
    const entry = make("li", {}, leftToRight(path), " ", aside(leftToRight(cause)));
    byId("failure-list").append(entry);
  }
}

function showGains() {
  for (const [count, singular, plural] of data.gains) {
    const figure = make("strong", {}, formatNumber(count));
    const wording = count === 1 ? singular : plural;
    byId("gains").append(make("li", {}, figure, wording));
  }
  byId("recovered").hidden = data.gains.every(([count]) => count === 0);
}

function showFacet(facet) {
  const filter = byId(`filter-${facet}`);
  filter.append(new Option("all", ""));
  filter.addEventListener("change", showAlbums);
  for (const [label, count] of data.counts[facet]) {
    filter.append(new Option(label, label));
    const entry = make("li", {}, makeBar(label, count, filter));
    if (facet !== "problems") {
      byId(`bars-${facet}`).append(entry);
    } else if (label !== "none") {
      entry.append(note(data.explanations[label]));
      byId("bars-problems").append(entry);
      byId("problems").hidden = false;
    }
  }
}

// A click on the bar sets the filter to the bar's label.
function makeBar(label, count, filter) {
  const bar = make("span", { className: "bar" });
  bar.classList.toggle("none", label === "none");
  bar.style.width = `${(100 * count) / data.total}%`;
  const name = make("span", {}, label);
  const figure = make("span", {}, formatNumber(count));
  const button = make("button", { type: "button" }, name, figure, bar);
  button.addEventListener("click", () => {
    filter.value = label;
    filter.focus();
    showAlbums();
  });
  return button;
}

function showPlayerLimit() {
  const timedCount = new Map(data.counts.lyrics).get("timed") ?? 0;
  byId("limit").hidden = timedCount <= data.players;
  byId("timed-count").textContent = formatNumber(timedCount);
  byId("player-count").textContent = formatNumber(data.players);
}

// Searching and filtering

// In a garbled name, the bytes 0x80 to 0x9F may be control characters, escapes such as "\x8f", or
// signs such as "€", depending on the program that shows it. The search treats all three alike.
function searchable(text) {
  const signFor = (byte) => WINDOWS_1252.decode(Uint8Array.of(byte));
  return text
    .replace(/\\x([89][0-9a-f])/g, (_, digits) => signFor(parseInt(digits, 16)))
    .replace(/[\x80-\x9f]/g, (control) => signFor(control.charCodeAt(0)))
    .normalize("NFC")
    .toLowerCase();
}

function hasWords(album, track, words) {
  if (words.length === 0) {
    return true;
  }
  if (!track.searchText) {
    const otherNames = track.otherNames.map((index) => shared[index]);
    const names = [album.folder, album.name, track.file, track.title, track.artist, ...otherNames];
    track.searchText = searchable(names.join(" "));
  }
  return words.every((word) => track.searchText.includes(word));
}

function chosenLabels() {
  const choices = FACETS.map((facet) => [facet, byId(`filter-${facet}`).value]);
  return choices.filter(([, label]) => label);
}

function hasLabels(track, labels) {
  return labels.every(([facet, label]) => track.labels[facet].includes(label));
}

function showAlbums() {
  const words = searchable(byId("search").value).match(/\S+/g) ?? [];
  const labels = chosenLabels();
  let trackCount = 0;
  albumsToShow = [];
  for (const album of albums) {
    const isMatch = (track) => hasLabels(track, labels) && hasWords(album, track, words);
    const tracks = album.tracks.filter(isMatch);
    if (tracks.length) {
      albumsToShow.push({ ...album, tracks });
      trackCount += tracks.length;
    }
  }
  const albumCount = albumsToShow.length;
  byId("matches").textContent = `${counted(trackCount, "track")} in ${counted(albumCount, "album")}`;
  byId("albums").replaceChildren();
  showMoreAlbums();
}

// Adds the next page of albums, and returns the first of them.
function showMoreAlbums() {
  const elements = albumsToShow.splice(0, ALBUMS_PER_PAGE).map(makeAlbum);
  byId("albums").append(...elements);
  byId("more").hidden = albumsToShow.length === 0;
  return elements[0];
}

// Albums and tracks

function makeBadges(tracks) {
  const badges = [];
  if (tracks.some((track) => track.labels.lyrics.includes("timed"))) {
    badges.push(make("span", { className: "badge timed" }, "timed lyrics"));
  }
  if (tracks.some((track) => track.isWaiting)) {
    badges.push(make("span", { className: "badge waiting" }, "waiting for a write"));
  }
  const codes = new Set(tracks.flatMap((track) => track.labels.problems));
  codes.delete("none");
  for (const code of codes) {
    const title = data.explanations[code];
    badges.push(make("span", { className: "badge problem", title }, code));
  }
  return badges;
}

function albumHeading(album) {
  const artists = new Set(album.tracks.map((track) => track.artist));
  const artist = artists.size > 1 ? "Various artists" : album.tracks[0].artist;
  if (artist && album.name) {
    return make("strong", {}, isolated(artist), " – ", isolated(album.name));
  }
  const name = artist || album.name;
  return make("strong", {}, name ? isolated(name) : leftToRight(album.folder));
}

function makeAlbum(album) {
  const count = aside(counted(album.tracks.length, "track"));
  const summary = [albumHeading(album), count, ...makeBadges(album.tracks)];
  const makeContents = () => [note(leftToRight(album.folder)), ...album.tracks.map(makeTrack)];
  return folding("album", summary, makeContents);
}

function makeTrack(track) {
  const file = leftToRight(track.file);
  const names = track.title ? [isolated(track.title), aside(file)] : [file];
  const summary = [...names, ...makeBadges([track])];
  return folding("track", summary, () => [makeTrackDetails(track)]);
}

function makeTrackDetails(track) {
  const { tags, codecs, lyrics } = track.labels;
  const details = make("div", {}, note(`Tags: ${tags.join(", ")}. Text: ${codecs[0]}.`));
  if (track.rows.length) {
    details.append(makeSourcesTable(track.rows.map(unpackRow)));
  }
  const problems = track.problems.map((problem) => makeProblem(problem, track.id));
  details.append(make("ul", { className: "problems" }, ...problems));
  if (track.player) {
    details.append(makePlayer(track.player));
  } else if (lyrics.includes("timed")) {
    details.append(note("Narrow the query to play this track."));
  }
  return details;
}

// The table has a column for each source that holds any value.
function makeSourcesTable(rows) {
  const isUsed = (source) => rows.some((row) => row.inSources[source]);
  const usedSources = [...data.sources.keys()].filter(isUsed);
  const sourceNames = usedSources.map((source) => data.sources[source]);
  const headings = ["field", "without the plugin", "with the plugin", ...sourceNames];
  const headingCells = headings.map((heading) => make("th", { scope: "col" }, heading));
  const head = make("thead", {}, make("tr", {}, ...headingCells));
  const body = make("tbody", {}, ...rows.map((row) => makeRow(row, usedSources)));
  return make("div", { className: "sources" }, make("table", {}, head, body));
}

function makeRow(row, usedSources) {
  const makeCell = (value, className = "") => make("td", { className }, isolated(value ?? "–"));
  return make(
    "tr",
    { className: row.differs ? "differs" : "" },
    make("th", { scope: "row" }, row.field, row.differs && " ≠"),
    makeCell(row.inPlainBeets),
    makeCell(row.kept, "kept"),
    ...usedSources.map((source) => makeCell(row.inSources[source])),
  );
}

// Tracks share their problems, so a command that ends in "id:" still needs the track's id.
function makeProblem([code, message, command, remark], trackId) {
  const heading = make("strong", { className: "problem" }, code);
  const entry = make("li", {}, heading, ": ", leftToRight(message));
  if (remark) {
    entry.append(aside(` (${remark})`));
  }
  entry.append(note(data.explanations[code]));
  if (command) {
    entry.append(commandLine(command.endsWith(" id:") ? command + trackId : command));
  }
  return entry;
}

// The player

function clockTime(milliseconds) {
  const minutes = Math.floor(milliseconds / 60000);
  const seconds = Math.floor(milliseconds / 1000) % 60;
  return `${minutes}:${String(seconds).padStart(2, "0")}`;
}

// A click on a line of the lyrics plays the track from that line.
function makeLineButton([milliseconds, text], audio) {
  const time = make("time", {}, clockTime(milliseconds));
  const button = make("button", { type: "button" }, time, isolated(text));
  button.addEventListener("click", () => {
    audio.currentTime = milliseconds / 1000;
    audio.play().catch(() => {}); // The error event reports it.
  });
  return button;
}

// `button` is undefined ahead of the first line.
function markLine(list, button) {
  const marked = list.querySelector("[aria-current]");
  if (button === marked) {
    return;
  }
  marked?.removeAttribute("aria-current");
  if (button) {
    button.setAttribute("aria-current", "true");
    list.scrollTop = button.offsetTop - list.clientHeight / 2;
  } else if (marked) {
    list.scrollTop = 0;
  }
}

// `image` is undefined ahead of the first image.
function showImage(picture, image) {
  picture.hidden = !image;
  if (!image) {
    return;
  }
  const [, url, caption] = image;
  if (picture.getAttribute("src") !== url) {
    picture.src = url;
  }
  picture.alt = caption;
}

function pauseAllExcept(playing) {
  for (const audio of document.querySelectorAll("audio")) {
    if (audio !== playing) {
      audio.pause();
    }
  }
}

// A line is [milliseconds, text], and an image is [milliseconds, url, caption].
function makePlayer([url, lines, images]) {
  const audio = make("audio", { controls: true, preload: "metadata", src: url });
  const picture = make("img", { hidden: true });
  const failure = note("The browser cannot play this file. Has it been moved?");
  failure.hidden = true;
  const buttons = lines.map((line) => makeLineButton(line, audio));
  const entries = buttons.map((button) => make("li", {}, button));
  const list = make("ol", { className: "lines" }, ...entries);

  function followAudio() {
    // The extra millisecond allows for rounding after a click on a line.
    const hasBegun = ([milliseconds]) => milliseconds <= audio.currentTime * 1000 + 1;
    markLine(list, buttons[lines.findLastIndex(hasBegun)]);
    showImage(picture, images.findLast(hasBegun));
  }

  audio.addEventListener("timeupdate", followAudio);
  audio.addEventListener("play", () => pauseAllExcept(audio));
  audio.addEventListener("error", () => {
    failure.hidden = false;
  });
  followAudio();
  return make("div", { className: "player" }, audio, failure, picture, list);
}

// Filling the page

const albums = data.albums.map(unpackAlbum);
showTotal();
showSteps();
showFailures();
showGains();
FACETS.forEach(showFacet);
showPlayerLimit();
showAlbums();
byId("search").addEventListener("input", showAlbums);
byId("more").addEventListener("click", () => {
  const firstNewAlbum = showMoreAlbums();
  firstNewAlbum.querySelector("summary").focus();
});
