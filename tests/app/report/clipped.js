// The texts with a digit in them of which some part lies beyond the page, its table or its plot.
() => {
  const found = [];
  const check = (element, box, frame, vertically) => {
    const beyond = [frame.left - box.left, box.right - frame.right];
    if (vertically) beyond.push(frame.top - box.top, box.bottom - frame.bottom);
    if (box.width && /\d/.test(element.textContent) && Math.max(...beyond) > 1) {
      found.push(element.textContent);
    }
  };
  const page = document.body.getBoundingClientRect();
  for (const element of document.querySelectorAll("h1, p, li, dt, dd, th, td")) {
    const text = document.createRange();
    text.selectNodeContents(element);
    for (const frame of [page, (element.closest(".scroll") ?? element).getBoundingClientRect()]) {
      check(element, text.getBoundingClientRect(), frame, false);
    }
  }
  for (const text of document.querySelectorAll(".plot text")) {
    if (getComputedStyle(text).opacity === "0") continue;
    const box = text.getBoundingClientRect();
    check(text, box, text.closest("svg").getBoundingClientRect(), true);
    check(text, box, page, false);
  }
  if (document.documentElement.scrollWidth > innerWidth) found.push("the page scrolls sideways");
  return found;
}
