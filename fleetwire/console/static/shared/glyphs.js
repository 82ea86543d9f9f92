// The letters of the map's labels, made from the device's own font, so that the map needs no font server.
// MapLibre wants each as a signed distance field, in a Protocol Buffers message for every 256 characters.

const FONT = '24px -apple-system, "Segoe UI", Roboto, Arial, sans-serif';
const BORDER = 3; // pixels around a letter; this and the numbers in `distanceField` are fixed by the format
const ASCENT = 26;
const REACH = 4; // pixels over which distances are measured
const SIZE = 64;

export const GLYPHS = "glyphs://{fontstack}/{range}";

const varint = (value) => (value < 128 ? [value] : [(value & 127) | 128, ...varint(value >>> 7)]);
const number = (field, value) => [field << 3, ...varint(value)];
const signed = (field, value) => number(field, (value << 1) ^ (value >> 31));
const nested = (field, bytes) => [(field << 3) | 2, ...varint(bytes.length)].concat(bytes);

function distanceField({ data, width, height }) {
  const ink = (x, y) => data[4 * (y * width + x) + 3] / 255;
  return Array.from({ length: width * height }, (_, pixel) => {
    const [x, y] = [pixel % width, Math.floor(pixel / width)];
    const own = ink(x, y);
    let nearest = own > 0 && own < 1 ? Math.abs(own - 0.5) : REACH + 1;
    for (let row = Math.max(0, y - REACH); nearest > 0.5 && row <= Math.min(height - 1, y + REACH); row++) {
      for (let column = Math.max(0, x - REACH); column <= Math.min(width - 1, x + REACH); column++) {
        const unlike = Math.abs(ink(column, row) - own);
        if (unlike) nearest = Math.min(nearest, Math.sqrt((column - x) ** 2 + (row - y) ** 2) + 0.5 - unlike);
      }
    }
    return Math.min(255, Math.round(191 + (own < 0.5 ? -32 : 32) * nearest));
  });
}

function glyph(pen, code) {
  const letter = String.fromCharCode(code);
  const box = pen.measureText(letter);
  const [left, top] = [Math.floor(-box.actualBoundingBoxLeft), Math.ceil(box.actualBoundingBoxAscent)];
  const fit = (length) => Math.max(1, Math.min(SIZE - 2 * BORDER, Math.ceil(length)));
  const [width, height] = [fit(box.actualBoundingBoxRight - left), fit(box.actualBoundingBoxDescent + top)];
  pen.clearRect(0, 0, SIZE, SIZE);
  pen.fillText(letter, BORDER - left, BORDER + top);
  const field = distanceField(pen.getImageData(0, 0, width + 2 * BORDER, height + 2 * BORDER));
  const metrics = [number(3, width), number(4, height), signed(5, left), signed(6, top - ASCENT)];
  return nested(3, number(1, code).concat(nested(2, field), ...metrics, number(7, Math.round(box.width))));
}

export async function drawGlyphs({ url }) {
  const first = Number(url.match(/(\d+)-\d+$/)[1]);
  const canvas = Object.assign(document.createElement("canvas"), { width: SIZE, height: SIZE });
  const pen = Object.assign(canvas.getContext("2d", { willReadFrequently: true }), { font: FONT });
  const codes = Array.from({ length: 256 }, (_, index) => first + index);
  const printable = codes.filter((code) => !/\p{C}/u.test(String.fromCharCode(code)));
  return { data: new Uint8Array(nested(1, [].concat(...printable.map((code) => glyph(pen, code))))).buffer };
}
