// Uses the page that it is appended to as a reader would, and leaves what it saw in #seen.
'use strict';
(() => {
  const all = selector => [...document.querySelectorAll(selector)];
  const byId = id => document.getElementById(id);
  const shown = all('.timeline[open] canvas');
  const pointer = (canvas, type, x, y) => {
    const {left, top} = canvas.getBoundingClientRect();
    canvas.dispatchEvent(new PointerEvent(type, {clientX: left + x, clientY: top + y, bubbles: true}));
  };
  const pixelsOf = (canvas, [red, green, blue]) => {
    const {data, width} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const found = [];
    for (let at = 0; at < data.length; at += 4) {
      if (data[at] === red && data[at + 1] === green && data[at + 2] === blue) {
        found.push([at / 4 % width, Math.floor(at / 4 / width)]);
      }
    }
    return found;
  };
  const remoteColour = getComputedStyle(all('#time-keys .remote_memory')[0]).backgroundColor.match(/\d+/g).map(Number);
  const stallWidths = () => shown.map(canvas => {
    canvas.scrollIntoView();
    dispatchEvent(new Event('scroll'));
    return new Set(pixelsOf(canvas, remoteColour).map(([x]) => x)).size;
  });

  const seen = {
    text: document.body.innerText,
    foreignElements: all('img, b').length,
    errorBars: all('.chart .error').length,
    bounds: all('.chart .bound').length,
    fitted: stallWidths(),
  };
  const last = shown.at(-1);
  const stalls = pixelsOf(last, remoteColour).sort(([one], [other]) => one - other);
  const [x, y] = stalls[stalls.length >> 1];
  pointer(last, 'pointermove', x, y);
  seen.tip = byId('tip').textContent;
  pointer(last, 'pointerdown', 120, y);
  pointer(last, 'pointerup', 160, y);
  seen.zoomed = stallWidths();
  byId('fit').click();
  seen.fittedAgain = stallWidths();

  const output = Object.assign(document.createElement('script'), {id: 'seen', type: 'application/json'});
  output.textContent = JSON.stringify(seen).replaceAll('<', '\\u003c');
  document.body.replaceChildren(output);
})();
