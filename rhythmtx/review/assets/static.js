// The page that stands alone: everything that it shows is in it.

const PHONE = 640; // pixels of width under which a sheet's lines are too small to read

const review = new Review();
const wide = JSON.parse(element("state").textContent);
const sheet = [...element("score").children].map((line) => line.innerHTML);
let narrow = null;

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

async function fitLines() {
  const isNarrow = () => element("score").clientWidth < PHONE;
  if (!element("score").clientWidth) return; // while printing
  if (isNarrow()) narrow ??= { ...wide, ...(await unpacked(wide.narrow)) };
  const wanted = isNarrow() ? narrow : wide;
  if (wanted === review.state) return;
  wide.engraved = sheet;
  review.show(wanted, review.selected);
}

review.sheet = () => sheet;
review.show(wide);
addEventListener("resize", fitLines);
fitLines();
