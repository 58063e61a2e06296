// Plays the simulated master's audio, which arrives as a sample rate and 16-bit samples.
const CUSHION_S = 0.09;
const MOST_AHEAD_S = 0.35;

export class Speaker {
  isOn = false;
  #context = null;
  #nextS = 0;

  play(data) {
    const rateHz = new DataView(data).getUint32(0, true);
    const samples = Float32Array.from(new Int16Array(data, 4), (sample) => sample / 32768);
    if (!this.isOn || !samples.length) return;
    // At the stream's own rate, since resampling each piece by itself would click at the joins.
    const context = (this.#context ??= new AudioContext({ sampleRate: rateHz }));
    if (context.state === "suspended") context.resume();
    const aheadS = this.#nextS - context.currentTime;
    if (aheadS > MOST_AHEAD_S) return;
    if (aheadS <= 0) this.#nextS = Math.ceil((context.currentTime + CUSHION_S) * rateHz) / rateHz;
    const buffer = context.createBuffer(1, samples.length, rateHz);
    buffer.copyToChannel(samples, 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start(this.#nextS);
    this.#nextS += samples.length / rateHz;
  }
}
