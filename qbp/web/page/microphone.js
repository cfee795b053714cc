// Recording, as plain samples: a browser's own encoders differ, and cannot be cut off midway.

const CAUSES = {
  NotAllowedError: "The microphone was refused. Allow it in this site's settings, beside the address, and try again. A file or the keyboard works without it.",
  NotFoundError: "No microphone was found. Plug one in, or use a file or the keyboard.",
  NotReadableError: "The microphone cannot be used. Another program may have it.",
};
const LOWEST_RATE = 22_050; // all that the server uses

export class Microphone {
  blocks = [];
  frames = 0;
  paused = false;

  /** Call it from a click. `onLevel` gets each block's peak in dB, and `onLost` an unplugging. */
  static async open(onLevel, onLost) {
    if (!navigator.mediaDevices?.getUserMedia) {
      throw new Error("Browsers give the microphone only to HTTPS or localhost. Start qbp serve with --cert and --key, or use a file or the keyboard.");
    }
    const self = new Microphone();
    self.context = new AudioContext();
    try {
      // These three are made for speech, and mangle music.
      const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
      self.stream = await navigator.mediaDevices.getUserMedia({ audio });
      await self.context.audioWorklet.addModule(new URL("capture.js", import.meta.url));
      await self.context.resume();
    } catch (error) {
      self.close();
      throw new Error(CAUSES[error.name] ?? `The microphone cannot be used: ${error.message}`);
    }
    self.node = new AudioWorkletNode(self.context, "capture");
    self.node.port.onmessage = ({ data }) => {
      if (!self.paused) {
        self.blocks.push(data);
        self.frames += data.length;
      }
      onLevel(20 * Math.log10(data.reduce((peak, value) => Math.max(peak, Math.abs(value)), 1e-5)));
    };
    // Some browsers run only the nodes that lead to the speakers. This one gives them silence.
    self.source = self.context.createMediaStreamSource(self.stream);
    self.source.connect(self.node).connect(self.context.destination);
    self.stream.getAudioTracks()[0].onended = onLost;
    return self;
  }

  get seconds() {
    return this.frames / this.context.sampleRate;
  }

  close() {
    if (this.node) this.node.port.onmessage = null;
    for (const track of this.stream?.getTracks() ?? []) track.stop();
    this.context.close();
  }

  /** All of it so far, as the bytes of a 16-bit WAV file. */
  wav() {
    const whole = new Float32Array(this.frames);
    this.blocks.forEach((block, number) => whole.set(block, number * block.length));
    const step = Math.max(Math.floor(this.context.sampleRate / LOWEST_RATE), 1);
    return wavFile(thinned(whole, step), Math.round(this.context.sampleRate / step));
  }
}

/** Every `step`th sample, after a windowed-sinc filter has taken out what would alias. */
function thinned(samples, step) {
  if (step === 1) return samples;
  const reach = 4 * step;
  const taps = Float32Array.from({ length: 2 * reach + 1 }, (_, i) => {
    const x = (Math.PI * (i - reach)) / step;
    return ((x ? Math.sin(x) / x : 1) * Math.cos(x / 8) ** 2) / step;
  });
  const kept = new Float32Array(Math.max(Math.floor((samples.length - 2 * reach) / step), 1));
  for (let n = 0; n < kept.length; n++) {
    let sum = 0;
    for (let i = 0; i < taps.length; i++) sum += taps[i] * samples[n * step + i];
    kept[n] = sum;
  }
  return kept;
}

function wavFile(samples, rate) {
  const view = new DataView(new ArrayBuffer(44 + 2 * samples.length));
  const text = (at, letters) => [...letters].forEach((c, i) => view.setUint8(at + i, c.charCodeAt(0)));
  text(0, "RIFF");
  view.setUint32(4, view.byteLength - 8, true);
  text(8, "WAVEfmt ");
  // The chunk's size; PCM and one channel; frames and bytes a second; bytes and bits a frame.
  [16, 0x1_0001, rate, 2 * rate, 0x10_0002].forEach((word, i) => view.setUint32(16 + 4 * i, word, true));
  text(36, "data");
  view.setUint32(40, 2 * samples.length, true);
  // With no gain control a take is often faint, so it is raised before it is rounded.
  const peak = samples.reduce((most, value) => Math.max(most, Math.abs(value) || 0), 1e-3);
  samples.forEach((value, i) => view.setInt16(44 + 2 * i, Math.round((value / peak) * 30_000), true));
  return view.buffer;
}
