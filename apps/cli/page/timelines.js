// Draws the page's timelines on one time axis. Times are nanoseconds from the start of the timed
// part. A user's text reaches the page only through textContent and fillText.
'use strict';
(() => {
  const GUTTER = 96;  // As the margin of #axis.
  const NODE_GAP = 2;
  const TALLEST_CANVAS = 16000;
  const SHORTEST_VIEW = 20;
  // A lane is a flat array with these for each slice. The parts are thousandths of its length.
  const [START, LENGTH, BUSY, LOCAL, REMOTE, AWAY, STRETCHES, NAME, STRIDE] = Array(9).keys();

  const byId = id => document.getElementById(id);
  const rgb = hex => [1, 3, 5].map(at => parseInt(hex.trim().slice(at, at + 2), 16));
  const style = getComputedStyle(document.documentElement);
  const stacked = ['remote_memory', 'local_memory', 'away', 'work'];
  const stackColours = stacked.map(kind => rgb(style.getPropertyValue('--' + kind)));
  const bandColours = ['#f1f3f6', '#dde2e8'];
  const namePalette = ['#1f6fb4', '#e07b00', '#2a9d4b', '#c9302c', '#7d52b5', '#8c5a3c', '#d4549c',
                       '#12a0ad', '#8f9a12', '#24405e'];
  const otherNames = '#8a949e';

  const timelines = [...document.querySelectorAll('.timeline')].map(element => {
    const data = JSON.parse(element.querySelector('script').textContent);
    const origin = data.timed[0];
    for (const lane of data.lanes) {
      for (let at = 0, time = -origin; at < lane.length; at += STRIDE) lane[at] = time += lane[at];
    }
    return {
      ...data, element, canvas: element.querySelector('canvas'),
      first: -origin, last: data.length - origin, timedLength: data.timed[1] - origin,
      order: [...data.nodes.keys()].sort((a, b) => data.nodes[a] - data.nodes[b] || a - b),
    };
  });

  const totals = new Map();
  for (const each of timelines) {
    each.names.forEach((name, at) => totals.set(name, (totals.get(name) ?? 0) + each.totals[at]));
  }
  const coloured = [...totals.keys()].sort((a, b) => totals.get(b) - totals.get(a)).slice(0, namePalette.length);
  const colourOf = name => namePalette[coloured.indexOf(name)] ?? otherNames;
  for (const each of timelines) each.nameColours = each.names.map(name => rgb(colourOf(name)));
  for (const name of totals.size > coloured.length ? [...coloured, null] : coloured) {
    const entry = byId('name-keys').appendChild(document.createElement('span'));
    const key = entry.appendChild(document.createElement('span'));
    key.className = 'key';
    key.style.background = colourOf(name);
    entry.append(name ?? 'other names');
  }

  const whole = [Math.min(...timelines.map(each => each.first)),
                 Math.max(SHORTEST_VIEW, ...timelines.map(each => each.last))];
  const view = {from: 0, to: 1, fits: true};
  const plotWidth = () => Math.max(byId('axis').clientWidth, 1);
  const xOf = time => (time - view.from) / (view.to - view.from) * plotWidth();
  const timeAt = clientX =>
      view.from + (clientX - byId('axis').getBoundingClientRect().left) / plotWidth() * (view.to - view.from);

  /** With as many digits as it takes to tell apart times that differ by `step`. */
  function timeText(time, step = Math.abs(time) / 100, largest = Math.abs(time)) {
    const [size, unit] = [[1e9, 's'], [1e6, 'ms'], [1e3, 'µs']].find(([each]) => largest >= each) ?? [1, 'ns'];
    const digits = Math.max(0, Math.ceil(Math.log10(size / Math.max(step, 1)) - 1e-9));
    return `${(time / size).toFixed(digits)} ${unit}`;
  }

  function ticks() {
    const rough = (view.to - view.from) * 110 / plotWidth();
    const power = 10 ** Math.floor(Math.log10(Math.max(rough, 1)));
    const step = power * [1, 2, 5, 10].find(each => each * power >= rough);
    const times = [];
    for (let count = Math.ceil(view.from / step); count * step < view.to; ++count) times.push(count * step);
    return {step, times};
  }

  function drawAxis({step, times}) {
    byId('axis').replaceChildren(...times.filter(time => xOf(time) < plotWidth() - 40).map(time => {
      const tick = document.createElement('span');
      tick.style.left = xOf(time) + 'px';
      tick.textContent = timeText(time, step, Math.max(-view.from, view.to));
      return tick;
    }));
  }

  /** The offset of the last slice that starts by `time`, or else of the first. */
  function sliceAt(lane, time) {
    let [low, high] = [0, lane.length / STRIDE];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (lane[middle * STRIDE + START] <= time) low = middle; else high = middle;
    }
    return low * STRIDE;
  }

  function forVisible(lane, width, visit) {
    const scale = width / (view.to - view.from);
    for (let at = sliceAt(lane, view.from); at < lane.length && lane[at + START] < view.to; at += STRIDE) {
      const left = (lane[at + START] - view.from) * scale;
      const right = Math.min(left + lane[at + LENGTH] * scale, width);
      if (right > 0) visit(at, Math.max(left, 0), right);
    }
  }

  /** For each column of pixels, its share of each stacked kind, and the name that has most of it. */
  function columnsOf(lane, width) {
    const shares = new Float32Array(width * stacked.length);
    const names = new Int32Array(width);
    const leads = new Float32Array(width);
    forVisible(lane, width, (at, left, right) => {
      const computing = Math.max(lane[at + BUSY] - lane[at + LOCAL] - lane[at + REMOTE], 0);
      const away = computing * lane[at + AWAY] / Math.max(lane[at + BUSY], 1);
      for (let x = Math.floor(left); x < right; ++x) {
        const cover = (Math.min(right, x + 1) - Math.max(left, x)) / 1000;
        shares[4 * x] += cover * lane[at + REMOTE];
        shares[4 * x + 1] += cover * lane[at + LOCAL];
        shares[4 * x + 2] += cover * away;
        shares[4 * x + 3] += cover * (computing - away);
        leads[x] += cover * lane[at + BUSY] * (names[x] === lane[at + NAME] ? 1 : -1);
        if (leads[x] >= 0) continue;
        leads[x] = -leads[x];
        names[x] = lane[at + NAME];
      }
    });
    return {shares, names};
  }

  /** Stacks each column from the bottom up, and blends what shares a pixel. */
  function paintRow(image, top, height, {shares, names}, nameColours) {
    const {data, width} = image;
    for (let x = 0; x < width; ++x) {
      for (let kind = 0, level = 0; kind < stacked.length; ++kind) {
        const next = Math.min(level + shares[4 * x + kind] * height, height);
        const colour = nameColours ? nameColours[names[x]] : stackColours[kind];
        for (let y = Math.floor(level); y < next && next > level; ++y) {
          const cover = Math.min(next, y + 1) - Math.max(level, y);
          const at = 4 * ((top + height - 1 - y) * width + x);
          const below = Math.max(level, y) - y;
          for (let part = 0; part < 3; ++part) {
            data[at + part] = (data[at + part] * below + colour[part] * cover) / (below + cover);
          }
          data[at + 3] = 255 * (below + cover);
        }
        level = next;
      }
    }
  }

  function layOut(timeline) {
    const count = timeline.order.length;
    const wanted = byId('tall').checked ? 18 : Math.min(Math.max(Math.floor(400 / count), 2), 22);
    const pitch = Math.max(Math.min(wanted, Math.floor(TALLEST_CANVAS / count) - NODE_GAP), 1);
    const bands = [];
    let y = -NODE_GAP;
    const rows = timeline.order.map(core => {
      const node = timeline.nodes[core];
      if (bands.at(-1)?.node !== node) bands.push({node, top: y += NODE_GAP});
      bands.at(-1).bottom = y += pitch;
      return {core, top: y - pitch};
    });
    return {rows, bands, pitch, rowHeight: pitch > 4 ? pitch - 1 : pitch, height: y};
  }

  function drawLabels(pen, timeline, {rows, bands, pitch, rowHeight}) {
    const width = plotWidth();
    pen.font = '11px system-ui, sans-serif';
    pen.textBaseline = 'middle';
    pen.fillStyle = '#1d2630';
    let free = -Infinity;
    for (const {node, top, bottom} of bands) {
      const middle = Math.max(Math.min((top + bottom) / 2, top + 40), 6);
      if (middle < free) continue;
      pen.fillText('node ' + node, 4 - GUTTER, middle);
      free = middle + 12;
    }
    if (pitch < 11) return;
    for (const {core, top} of rows) {
      pen.fillStyle = '#4a5560';
      pen.fillText(core, -5 - pen.measureText(core).width, top + pitch / 2);
      pen.fillStyle = '#fff';
      const lane = timeline.lanes[core];
      forVisible(lane, width, (at, left, right) => {
        if (right - left > 5 && left > 0) pen.fillRect(Math.floor(left), top, 1, rowHeight);
        if (right - left < 24 || lane[at + BUSY] < 700) return;
        const name = timeline.names[lane[at + NAME]];
        const fits = Math.floor(name.length * (right - left - 8) / pen.measureText(name).width);
        if (fits < Math.min(name.length, 4)) return;
        pen.fillText(fits >= name.length ? name : name.slice(0, fits - 1) + '…', left + 4, top + pitch / 2);
      });
    }
  }

  function draw(timeline, tickTimes) {
    const layout = timeline.layout = layOut(timeline);
    const width = plotWidth();
    const {canvas} = timeline;
    const density = layout.height < 2000 ? Math.min(Math.ceil(devicePixelRatio), 2) : 1;
    canvas.width = (GUTTER + width) * density;
    canvas.height = layout.height * density;
    canvas.style.height = layout.height + 'px';
    const pen = canvas.getContext('2d');
    const image = pen.createImageData(width, layout.height);
    const nameColours = byId('colour').value === 'name' ? timeline.nameColours : null;
    for (const {core, top} of layout.rows) {
      paintRow(image, top, layout.rowHeight, columnsOf(timeline.lanes[core], width), nameColours);
    }
    const work = Object.assign(document.createElement('canvas'), {width, height: layout.height});
    work.getContext('2d').putImageData(image, 0, 0);

    const fillTime = (from, to, top, height) => {
      const [left, right] = [from, to].map(time => Math.min(Math.max(xOf(time), 0), width));
      pen.fillRect(left, top, right - left, height);
    };
    pen.setTransform(density, 0, 0, density, GUTTER * density, 0);
    layout.bands.forEach(({top, bottom}, index) => {
      pen.fillStyle = bandColours[index % 2];
      pen.fillRect(-GUTTER, top, GUTTER - 2, bottom - top);
      fillTime(timeline.first, timeline.last, top, bottom - top);
    });
    pen.fillStyle = '#c5ccd4';
    for (const time of tickTimes) pen.fillRect(Math.floor(xOf(time)), 0, 1, layout.height);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(work, 0, 0);
    drawLabels(pen, timeline, layout);
    pen.fillStyle = '#ffffffa0';
    fillTime(timeline.first, 0, 0, layout.height);
    fillTime(timeline.timedLength, timeline.last, 0, layout.height);
  }

  // Only timelines in sight are drawn, and the others when they come into it.
  function drawStale() {
    const {times} = ticks();
    for (const each of timelines.filter(({stale, element}) => stale && element.open)) {
      each.canvas.style.height = layOut(each).height + 'px';
      const {top, bottom} = each.canvas.getBoundingClientRect();
      if (bottom < -innerHeight || top > 3 * innerHeight) continue;
      each.stale = false;
      draw(each, times);
    }
  }

  function redraw() {
    const byName = byId('colour').value === 'name';
    byId('name-keys').style.display = byName ? '' : 'none';
    byId('time-keys').style.display = byName ? 'none' : '';
    drawAxis(ticks());
    for (const each of timelines) each.stale = true;
    drawStale();
  }

  function show(from, to) {
    const length = Math.min(Math.max(to - from, SHORTEST_VIEW), whole[1] - whole[0]);
    view.from = Math.max(Math.min(from, whole[1] - length), whole[0]);
    view.to = view.from + length;
    view.fits = false;
    redraw();
  }
  const zoom = (factor, about = (view.from + view.to) / 2) =>
      show(about - (about - view.from) * factor, about + (view.to - about) * factor);
  const pan = part => show(view.from + part * (view.to - view.from), view.to + part * (view.to - view.from));
  function fit() {
    show(0, Math.max(...timelines.map(each => each.element.open ? each.timedLength : 0)) || whole[1]);
    view.fits = true;
  }

  function describe(timeline, event) {
    const y = event.clientY - timeline.canvas.getBoundingClientRect().top;
    const row = timeline.layout?.rows.findLast(({top}) => top <= y);
    const time = timeAt(event.clientX);
    if (!row || time < view.from) return '';
    const where = `core ${row.core}, node ${timeline.nodes[row.core]}`;
    const lane = timeline.lanes[row.core];
    const at = sliceAt(lane, time);
    const pixel = (view.to - view.from) / plotWidth();
    if (!(time > lane[at + START] - pixel && time < lane[at + START] + lane[at + LENGTH] + pixel)) return where;
    const parts = [[LOCAL, 'waiting for local memory'], [REMOTE, 'waiting for remote memory'], [AWAY, 'away from its home']];
    const merged = lane[at + STRETCHES] > 1;
    return [
      timeline.names[lane[at + NAME]] + (merged ? ` (leads ${lane[at + STRETCHES]} merged stretches)` : ''),
      `${where}: ${timeText(lane[at + LENGTH])} from ${timeText(lane[at + START], pixel)}`,
      ...(merged ? [[BUSY, 'busy'], ...parts] : parts)
          .filter(([part]) => lane[at + part] > 0)
          .map(([part, text]) => `${lane[at + part] / 10}% ${text}`),
    ].join('\n');
  }

  let dragStart = null;
  function point(timeline, event) {
    const [tip, brush] = [byId('tip'), byId('brush')];
    brush.hidden = dragStart === null;
    brush.style.left = Math.min(dragStart, event.clientX) + 'px';
    brush.style.width = Math.abs(event.clientX - dragStart) + 'px';
    tip.textContent = dragStart === null ? describe(timeline, event)
                                         : timeText(Math.abs(timeAt(event.clientX) - timeAt(dragStart)));
    tip.hidden = tip.textContent === '';
    tip.style.left = Math.max(Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20), 0) + 'px';
    tip.style.top = Math.min(event.clientY + 14, innerHeight - tip.offsetHeight) + 'px';
  }

  function endDrag(event) {
    const start = dragStart;
    dragStart = null;
    byId('brush').hidden = byId('tip').hidden = true;
    if (start === null || event.type !== 'pointerup' || Math.abs(event.clientX - start) < 4) return;
    show(timeAt(Math.min(start, event.clientX)), timeAt(Math.max(start, event.clientX)));
  }

  function turnWheel(event) {
    const sideways = event.deltaX || (event.shiftKey ? event.deltaY : 0);
    if (event.ctrlKey || event.metaKey) {
      zoom(2 ** Math.min(Math.max(event.deltaY / 150, -1), 1), timeAt(event.clientX));
    } else if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      pan(sideways / plotWidth());
    } else {
      return;
    }
    event.preventDefault();
  }

  for (const each of timelines) {
    each.element.addEventListener('toggle', () => view.fits ? fit() : drawStale());
    each.canvas.addEventListener('pointerdown', event => dragStart = event.button === 0 ? event.clientX : null);
    each.canvas.addEventListener('pointermove', event => point(each, event));
    each.canvas.addEventListener('pointerleave', () => byId('tip').hidden = true);
    each.canvas.addEventListener('dblclick', fit);
    each.canvas.addEventListener('wheel', turnWheel, {passive: false});
  }
  const buttons = {
    'zoom-in': () => zoom(0.5), 'zoom-out': () => zoom(2), earlier: () => pan(-0.4), later: () => pan(0.4),
    fit, whole: () => show(...whole),
  };
  for (const [id, action] of Object.entries(buttons)) byId(id).addEventListener('click', action);
  for (const id of ['colour', 'tall']) byId(id).addEventListener('change', redraw);
  for (const type of ['pointerup', 'pointercancel']) addEventListener(type, endDrag);
  addEventListener('resize', redraw);
  addEventListener('scroll', drawStale);
  fit();
})();
