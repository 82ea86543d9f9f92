/** Decodes a polyline6 into [lon, lat] pairs. */
export function decode(text = "") {
  const numbers = [];
  let bits = 0;
  let shift = 0;
  for (let index = 0; index < text.length; index++) {
    const chunk = text.charCodeAt(index) - 63;
    bits |= (chunk & 31) << shift;
    shift += 5;
    if (chunk < 32) {
      numbers.push((numbers.at(-2) ?? 0) + (bits & 1 ? ~(bits >> 1) : bits >> 1));
      bits = shift = 0;
    }
  }
  const position = (_, pair) => [numbers[2 * pair + 1] / 1e6, numbers[2 * pair] / 1e6];
  return Array.from({ length: numbers.length / 2 }, position);
}
