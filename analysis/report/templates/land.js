// A picture of the land. `placeAt` gives the latitude and longitude of a pixel, or null where there is no Earth.
"use strict";
const landBits = report.land && unpack(report.land.bits, Uint8Array);

function paintLand(width, height, placeAt) {
  const layer = Object.assign(document.createElement("canvas"), { width, height });
  const image = layer.getContext("2d").createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const bytes = report.land.colours.flatMap((hex) => [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16)).concat(255));
  const colours = new Uint32Array(Uint8Array.from(bytes).buffer);
  const columns = report.land.width;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const place = placeAt(x + 0.5, y + 0.5);
      if (!place) continue;
      const row = Math.floor(((90 - place[0]) / 360) * columns);
      const cell = row * columns + (Math.floor(((place[1] + 540) / 360) * columns) % columns);
      pixels[y * width + x] = colours[(landBits[cell >> 3] >> (7 - (cell & 7))) & 1];
    }
  }
  layer.getContext("2d").putImageData(image, 0, 0);
  return layer;
}

// A transparent picture of the whole map, with a line where the land meets the sea.
function paintCoastlines() {
  const width = report.land.width, height = width / 2;
  const layer = Object.assign(document.createElement("canvas"), { width, height });
  const context = layer.getContext("2d");
  const isLand = (cell) => (landBits[cell >> 3] >> (7 - (cell & 7))) & 1;
  context.fillStyle = "#333";
  for (let cell = 0; cell < width * (height - 1); cell++) {
    if (isLand(cell) !== isLand(cell + 1) || isLand(cell) !== isLand(cell + width)) context.fillRect(cell % width, Math.floor(cell / width), 2, 2);
  }
  return layer;
}
