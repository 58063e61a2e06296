// A forearm and hand, as tapered capsules in three dimensions.
// X runs from the elbow to the fingers, Y out of the back of the hand, and Z towards the thumb.
import { accentOf, clamp, fresh, radians } from "./canvas.js";

const FOREARM = 1;
const PIVOT = 0.92; // the arm turns about its middle, so that it can be drawn twice as large
const DIAL = 1.12;
const VIEW = { yaw: radians(-14), pitch: radians(30) };
// Where each knuckle is, along and across the palm, and the finger's length.
const FINGERS = [[0.47, 0.165, 0.46], [0.49, 0.055, 0.51], [0.47, -0.055, 0.47], [0.43, -0.16, 0.38]];
const BONES = [[0.44, 80], [0.31, 95], [0.25, 60]]; // share of the finger, and degrees in a fist
// Each joint of the thumb, in an open hand and in a fist.
const THUMB = [
  [[0.08, -0.02, 0.09, 0.09], [0.08, -0.02, 0.09, 0.09]],
  [[0.22, -0.05, 0.25, 0.068], [0.24, -0.1, 0.21, 0.068]],
  [[0.35, -0.07, 0.34, 0.057], [0.39, -0.19, 0.21, 0.057]],
  [[0.47, -0.07, 0.39, 0.049], [0.45, -0.25, 0.08, 0.049]],
];
const SHAPES = {
  rest: { curl: 0.16, wrist: -4 },
  fist: { curl: 1, wrist: 8 },
  flexion: { curl: 0.1, wrist: -62 },
  extension: { curl: -0.03, wrist: 55 },
};

const turn = (one, other, angle) => [
  one * Math.cos(angle) - other * Math.sin(angle),
  one * Math.sin(angle) + other * Math.cos(angle),
];
const mix = (from, to, share) => from.map((value, axis) => value + (to[axis] - value) * share);

// Each part is a chain of [x, y, z, radius].
function skeleton({ curl, wrist }) {
  const bent = ([x, y, z, radius]) => {
    const [along, up] = turn(x, y, radians(wrist));
    return [FOREARM + along, up, z, radius];
  };
  const body = [0.045, -0.045].map((z) => [
    [0, 0, z, 0.15],
    [0.28, 0, z, 0.175],
    [FOREARM, 0, z, 0.095],
  ]);
  const digits = FINGERS.map(([x, z, length]) => {
    body.push([[0.05, 0, z * 0.45, 0.09], [x, 0, z, 0.066]].map(bent));
    const joints = [[x, 0, z, 0.06]];
    let angle = 0;
    for (const [share, degrees] of BONES) {
      angle += radians(degrees) * curl;
      const [x0, y0, z0, radius] = joints.at(-1);
      const [along, down] = turn(share * length, 0, angle);
      joints.push([x0 + along, y0 - down, z0 + z * share * 0.55 * (1 - curl), radius - 0.005]);
    }
    return joints.map(bent);
  });
  digits.push(THUMB.map(([open, shut]) => bent(mix(open, shut, clamp(curl, 0, 1)))));
  return { body, digits };
}

function project([x, y, z, radius], { tilt, roll }) {
  x -= PIVOT;
  [y, z] = turn(y, z, radians(-roll));
  [y, z] = turn(y, z, VIEW.pitch); // before the tilt, so that the drawn angle is the true one
  [x, z] = turn(x, z, VIEW.yaw);
  [x, y] = turn(x, y, radians(tilt));
  return { x, y: -y, z, radius };
}

function trace(path, chain, grow, lift = 0) {
  chain.slice(1).forEach((to, index) => {
    const from = chain[index];
    const heading = Math.atan2(to.y - from.y, to.x - from.x);
    const length = Math.hypot(to.x - from.x, to.y - from.y) || 1e-6;
    const spread = Math.acos(clamp((grow(from.radius) - grow(to.radius)) / length, -0.99, 0.99));
    const capsule = new Path2D();
    const arc = ({ x, y, radius }, start, end) =>
      capsule.arc(x - 0.4 * lift * radius, y - lift * radius, grow(radius), start, end);
    arc(from, heading + spread, heading - spread + 2 * Math.PI);
    arc(to, heading - spread, heading + spread);
    path.addPath(capsule);
  });
}

function fill(pen, chains, style, grow, lift) {
  const path = new Path2D();
  for (const chain of chains) trace(path, chain, grow, lift);
  pen.fillStyle = style;
  pen.fill(path);
}

// Ever thinner, lighter layers make a flat shape look round.
function shade(pen, chains, accent) {
  for (let layer = 0; layer < 11; layer++) {
    const tone = `color-mix(in srgb, ${accent} ${40 + 6 * layer}%, #070a12)`;
    fill(pen, chains, tone, (radius) => radius * (1 - 0.066 * layer), 0.04 * layer);
  }
}

function dial(pen, tilt, accent) {
  for (let degrees = -90; degrees <= 90; degrees += 7.5) {
    const isPassed = degrees <= tilt + 1;
    pen.strokeStyle = isPassed ? accent : "#2c3345";
    pen.lineWidth = 0.02;
    pen.beginPath();
    for (const radius of [DIAL, DIAL + (degrees % 45 ? 0.04 : 0.1)]) {
      pen.lineTo(...turn(radius, 0, radians(-degrees)));
    }
    pen.stroke();
  }
}

export class Arm {
  #shown = { tilt: 0, roll: 0, effort: 0, ...SHAPES.rest };

  constructor(canvas, isMirrored) {
    Object.assign(this, { canvas, isMirrored, accent: accentOf(canvas) });
  }

  // Without a band, the arm stays where it was last seen.
  draw(band, elapsedMs) {
    const shown = this.#shown;
    if (band && !band.has_no_motion) {
      // Gravity says nothing about the roll of an upright forearm.
      const turned = ((band.roll_deg - shown.roll + 540) % 360) - 180;
      const roll = shown.roll + (Math.abs(band.tilt_deg) > 80 ? 0 : turned);
      const effort = Math.min(Math.max(...band.efforts_percent) / 100, 1);
      const target = { tilt: band.tilt_deg, roll, effort, ...(SHAPES[band.gesture] ?? SHAPES.rest) };
      for (const key in target) shown[key] += (target[key] - shown[key]) * (1 - Math.exp(-elapsedMs / 45));
      shown.roll %= 360;
    }

    const { pen, width, height } = fresh(this.canvas);
    const scale = Math.min(width, height) / (2 * (DIAL + 0.12));
    pen.translate(width / 2, height / 2);
    pen.scale(this.isMirrored ? -scale : scale, scale);
    dial(pen, shown.tilt, this.accent);

    const seen = (chains) => chains.map((chain) => chain.map((joint) => project(joint, shown)));
    const { body, digits } = skeleton(shown);
    const depth = (chains) => chains.flat().reduce((sum, { z }, _, all) => sum + z / all.length, 0);
    const palm = seen(body.slice(2));
    const parts = [
      { chains: seen(body), z: depth(palm) },
      ...seen(digits).map((chain) => ({ chains: [chain], z: depth([chain]) })),
    ];
    for (const { chains } of parts.sort((one, other) => one.z - other.z)) shade(pen, chains, this.accent);

    const [[, belly]] = seen(body);
    const glow = pen.createRadialGradient(belly.x, belly.y, 0, belly.x, belly.y, 0.6);
    glow.addColorStop(0, `rgb(255 255 255 / ${0.9 * shown.effort})`);
    glow.addColorStop(1, "rgb(255 255 255 / 0)");
    fill(pen, seen(body), glow, (size) => size);
  }
}
