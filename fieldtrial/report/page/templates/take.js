// Taking things out of the report: its table through the clipboard, and its figures as files.
const element = (tag, properties) => Object.assign(document.createElement(tag), properties);
const holdsNames = (cell) => cell.matches(".name, .trait");

// A word processor reads no style sheet, so each cell carries its own style. The last rule keeps names text in Excel.
function asHtml(table, note) {
  const copy = table.cloneNode(true);
  const rule = "1px solid #000";
  for (const row of copy.rows) {
    const isFirst = row.rowIndex === 0;
    const isRuled = isFirst || row.matches(".mean + .figure, .heading");
    for (const cell of row.cells) {
      const styles = [
        `padding:1pt 4pt;text-align:${cell.matches(".number, .trait") ? "right" : "left"}`,
        isRuled && `border-top:${rule}`,
        (isFirst || row.rowIndex === copy.rows.length - 1) && `border-bottom:${rule}`,
        row.matches(".heading") && "font-style:italic",
        holdsNames(cell) && "mso-number-format:'\\@'",
      ];
      cell.setAttribute("style", styles.filter(Boolean).join(";"));
      if (holdsNames(cell)) cell.setAttribute("sdnum", "1033;0;@"); // and this does so in LibreOffice
    }
  }
  copy.setAttribute("style", "border-collapse:collapse");
  const paragraph = (textContent) => element("p", { textContent }).outerHTML;
  const title = copy.caption.textContent;
  copy.deleteCaption();
  return `<meta charset="utf-8">${paragraph(title)}${copy.outerHTML}${paragraph(note)}`;
}

// As in a CSV file, a name that a spreadsheet would run gets an apostrophe.
function inert(name) {
  const line = name.replace(/[\t\r\n]+/g, " ");
  const safe = /^\s*[=+@-]/.test(line) && !/^[+-]?\d+(\.\d+)?$/.test(line) ? `'${line}` : line;
  return safe.startsWith('"') ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function asText(table, note) {
  const words = (cell) => (holdsNames(cell) ? inert(cell.textContent) : cell.textContent);
  const lines = Array.from(table.rows, (row) => Array.from(row.cells, words).join("\t"));
  return [inert(table.caption.textContent), ...lines, note].join("\n");
}

// The newer clipboard is refused within the frame of fieldtrial's own page, and this way is not.
function copyTable() {
  const table = document.querySelector("#paper table");
  const note = document.getElementById("paper-note").textContent;
  const fill = (event) => {
    event.clipboardData.setData("text/html", asHtml(table, note));
    event.clipboardData.setData("text/plain", asText(table, note));
    event.preventDefault();
  };
  getSelection().selectAllChildren(table);
  document.addEventListener("copy", fill);
  const isCopied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  if (isCopied) getSelection().removeAllRanges();
  document.getElementById("copied").textContent = isCopied
    ? "Copied. Paste it into your document."
    : "The table is selected. Press Ctrl+C to copy it.";
}

document.getElementById("copy")?.addEventListener("click", copyTable);

const PIXELS_PER_INCH = 300;
const ON_SCREEN = 96;

function asPng(image) {
  const whole = element("img", { src: image.src });
  return whole.decode().then(() => {
    const [width, height] = [whole.width, whole.height].map((side) => Math.round((side * PIXELS_PER_INCH) / ON_SCREEN));
    const canvas = element("canvas", { width, height });
    canvas.getContext("2d").drawImage(whole, 0, 0, width, height);
    return new Promise((done) => canvas.toBlob(done));
  });
}

function asSvg(image) {
  const bytes = Uint8Array.from(atob(image.src.split(",")[1]), (letter) => letter.charCodeAt(0));
  return new Blob([bytes], { type: "image/svg+xml" });
}

for (const image of document.querySelectorAll(".picture img")) {
  const buttons = Object.entries({ PNG: asPng, SVG: asSvg }).map(([format, made]) => {
    const onclick = async () => {
      const href = URL.createObjectURL(await made(image));
      element("a", { href, download: `${image.dataset.file}.${format.toLowerCase()}` }).click();
    };
    return element("button", { textContent: `Save ${format}`, ariaLabel: `Save as ${format}: ${image.alt}`, onclick });
  });
  image.after(element("div", { className: "save screen" }));
  image.nextElementSibling.append(...buttons);
}
