// Added to a report by test_report.py. It uses every control, and logs what the page showed.

(async () => {
  const canvas = document.querySelector("canvas.view");
  const drawn = () => new Promise((resolve) => setTimeout(resolve, 40));
  const picture = async () => {
    await drawn();
    // From a copy, since Chromium warns of repeated reads from one canvas.
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    return new Uint32Array(copy.getImageData(0, 0, canvas.width, canvas.height).data.buffer);
  };
  const box = canvas.getBoundingClientRect();
  // Both across and down, since a body of revolution looks the same from all round.
  const pointer = (type, dx) =>
    canvas.dispatchEvent(new PointerEvent(type, { clientX: box.x + box.width / 2 + dx, clientY: box.y + box.height / 2 + dx / 3 }));

  const first = await picture();
  const text = document.body.innerText;
  const curves = [...document.querySelectorAll("path.curve")].map((path) => path.getAttribute("d"));
  // A resize, which comes in real time, may just have discarded the picture in which the pointer is looked up.
  let tip = "";
  for (let tries = 0; tries < 3 && !tip; tries++) {
    await drawn();
    pointer("pointermove", 0);
    tip = document.querySelector(".tip").textContent;
  }
  pointer("pointerdown", 0);
  pointer("pointermove", 90);
  pointer("pointerup", 90);
  const turned = await picture();

  for (const label of new Set([...document.querySelectorAll("select")].map((menu) => menu.ariaLabel))) {
    const menus = () => [...document.querySelectorAll(`select[aria-label="${label}"]`)];
    for (let n = menus().length - 1; n >= 0; n--) {
      // Ends on the first option, under which the other menus exist.
      for (let option = menus()[n].length - 1; option >= 0; option--) {
        const menu = menus()[n];
        menu.selectedIndex = option;
        menu.dispatchEvent(new Event("change"));
        await drawn();
      }
    }
  }
  const found = {
    text,
    tip,
    curves: curves.length,
    broken: curves.filter((path) => !path || path.includes("NaN")).length,
    covered: first.filter(Boolean).length / first.length,
    colours: new Set(first).size,
    moved: first.filter((pixel, n) => pixel !== turned[n]).length / first.length,
    images: document.images.length,
    requests: performance.getEntriesByType("resource").length,
  };
  console.log(`FOUND ${btoa(String.fromCharCode(...new TextEncoder().encode(JSON.stringify(found))))}`);
})();
