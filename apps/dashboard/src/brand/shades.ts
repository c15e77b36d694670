type Rgb = number[];

const [WHITE, BLACK, DARK_PAGE] = [255, 0, 36].map((level) => [level, level, level]) as [Rgb, Rgb, Rgb];
/** Above WCAG's 4.5, since links also stand on tinted notices. */
const CONTRAST = 6;

function rgbOf(color: string): Rgb {
  const digits = color.length === 4 ? color.replace(/\w/g, '$&$&') : color;
  return [1, 3, 5].map((at) => parseInt(digits.slice(at, at + 2), 16));
}

function luminance(rgb: Rgb): number {
  const [r, g, b] = rgb.map((level) =>
    level <= 10 ? level / 3294.6 : ((level / 255 + 0.055) / 1.055) ** 2.4,
  );
  return 0.2126 * r! + 0.7152 * g! + 0.0722 * b!;
}

function contrast(a: Rgb, b: Rgb): number {
  const ratio = (luminance(a) + 0.05) / (luminance(b) + 0.05);
  return Math.max(ratio, 1 / ratio);
}

function mixed(rgb: Rgb, other: Rgb, share: number): Rgb {
  return rgb.map((level, at) => Math.round(level + (other[at]! - level) * share));
}

/** Moved towards `end` only as far as it must be, to be read on `ground`. */
function readable(rgb: Rgb, end: Rgb, ground: Rgb): Rgb {
  let share = 0;
  while (contrast(mixed(rgb, end, share), ground) < CONTRAST) share += 0.01;
  return mixed(rgb, end, share);
}

/** Ten shades of a colour, lightest first. Shade 8 can be read on white, and shade 3 on the dark theme. */
export function shadesOf(color: string): string[] {
  const dark = readable(rgbOf(color), BLACK, WHITE);
  const light = readable(mixed(rgbOf(color), WHITE, 0.2), WHITE, DARK_PAGE);
  return [
    ...[0.9, 0.8, 0.4].map((share) => mixed(light, WHITE, share)),
    ...[0, 0.2, 0.4, 0.6, 0.8, 1].map((share) => mixed(light, dark, share)),
    mixed(dark, BLACK, 0.15),
  ].map((rgb) => `#${rgb.map((level) => level.toString(16).padStart(2, '0')).join('')}`);
}
