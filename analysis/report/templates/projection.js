// Geometry for the globe: unit vectors, the two projections, and lines that break where a projection does.
"use strict";
const RADIANS = Math.PI / 180;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const toUnit = (v) => v.map((part) => part / (Math.hypot(...v) || 1));
const fromDegrees = (lat, lon) => [
  Math.cos(lat * RADIANS) * Math.cos(lon * RADIANS),
  Math.cos(lat * RADIANS) * Math.sin(lon * RADIANS),
  Math.sin(lat * RADIANS),
];
const toDegrees = (v) => [Math.atan2(v[2], Math.hypot(v[0], v[1])) / RADIANS, Math.atan2(v[1], v[0]) / RADIANS];

// A projection turns a unit vector into a point, or null if hidden, and a point back into degrees.
function globeProjection(width, height, [lat, lon], zoom) {
  const radius = (Math.min(width, height) / 2 - 4) * zoom;
  const out = fromDegrees(lat, lon), east = fromDegrees(0, lon + 90), north = fromDegrees(lat + 90, lon);
  return {
    forward: (v) => (dot(v, out) < 0 ? null : [width / 2 + radius * dot(v, east), height / 2 - radius * dot(v, north)]),
    inverse(x, y) {
      const e = (x - width / 2) / radius, n = (height / 2 - y) / radius, o = Math.sqrt(1 - e * e - n * n);
      if (Number.isNaN(o)) return null;
      return toDegrees([e * east[0] + n * north[0] + o * out[0], e * east[1] + n * north[1] + o * out[1], n * north[2] + o * out[2]]);
    },
    wrap: Infinity,
    degreesPerPixel: 1 / (radius * RADIANS),
  };
}

// The whole map runs from 180° W to 180° E. Zoomed in, it is centred on a place.
function mapProjection(width, height, [lat, lon], zoom) {
  const pixels = (width * zoom) / 360, room = 90 - 90 / zoom;
  const [middleLat, middleLon] = zoom > 1 ? [Math.max(-room, Math.min(room, lat)), lon] : [0, 0];
  const wrapped = (degrees) => degrees - 360 * Math.round(degrees / 360);
  return {
    forward(v) {
      const place = toDegrees(v);
      return [width / 2 + wrapped(place[1] - middleLon) * pixels, height / 2 - (place[0] - middleLat) * pixels];
    },
    inverse: (x, y) => [middleLat + (height / 2 - y) / pixels, wrapped(middleLon + (x - width / 2) / pixels)],
    wrap: width * zoom,
    degreesPerPixel: 1 / pixels,
  };
}

// Return the visible pieces of the great circle from a to b. One that crosses ±180° runs off both edges.
function segments(projection, a, b, stepRadians = 0.02) {
  const steps = 1 + Math.floor(Math.acos(Math.max(-1, Math.min(1, dot(a, b)))) / stepRadians), pieces = [];
  let from = projection.forward(a);
  for (let step = 1; step <= steps; step++) {
    const to = projection.forward(toUnit(a.map((part, k) => part + ((b[k] - part) * step) / steps)));
    if (from && to && Math.abs(to[0] - from[0]) > projection.wrap / 2) {
      const shift = Math.sign(to[0] - from[0]) * projection.wrap;
      pieces.push([from, [to[0] - shift, to[1]]], [[from[0] + shift, from[1]], to]);
    } else if (from && to) {
      pieces.push([from, to]);
    }
    from = to;
  }
  return pieces;
}

function distanceToSegment(x, y, [[ax, ay], [bx, by]]) {
  const share = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
  const along = Math.max(0, Math.min(1, share));
  return Math.hypot(x - ax - along * (bx - ax), y - ay - along * (by - ay));
}
