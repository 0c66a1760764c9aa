"""What is wrong with a page as a browser has laid it out."""

_FAULTS = """() => {
  const found = [], box = (element) => element.getBoundingClientRect();
  const shown = (selector, root = document) =>
    [...root.querySelectorAll(selector)].filter((element) => element.checkVisibility());
  if (document.documentElement.scrollWidth > innerWidth) found.push("the page scrolls sideways");
  for (const cell of shown(".panel, .decide td, dl div, .notes li, nav a, .grid :is(td, th)"))
    if (cell.scrollWidth > cell.clientWidth + 1) found.push("spills: " + cell.innerText);
  for (const chart of shown(".plot > svg")) {
    const frame = box(chart), labels = shown("text", chart).map((text) => [text, box(text)]);
    if (frame.right > innerWidth) found.push("too wide: " + chart.ariaLabel);
    labels.forEach(([text, at], index) => {
      const spare = [at.left - frame.left, frame.right - at.right, frame.bottom - at.bottom];
      if (Math.min(...spare) < -1.5) found.push("cut off: " + text.textContent);
      for (const [other, to] of labels.slice(index + 1)) {
        const across = Math.min(at.right, to.right) - Math.max(at.left, to.left);
        const down = Math.min(at.bottom, to.bottom) - Math.max(at.top, to.top);
        const slanted = text.hasAttribute("transform") || other.hasAttribute("transform");
        if (across > 1 && down > 3 && !slanted)
          found.push(`overlap: ${text.textContent} and ${other.textContent}`);
      }
    });
  }
  return found;
}"""


def faults(page):
    return page.evaluate(_FAULTS)
