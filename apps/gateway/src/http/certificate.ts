import { X509Certificate } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { reread, type Settings } from '#settings';
import type { Log } from '#telemetry';
import { SetupError } from '#values';

const LOOK_EVERY_MS = 2000;

export interface KeyPair {
  cert: string;
  key: string;
}

/** The certificate of the public ports. Its files are polled, since Kubernetes swaps a link that a watch would miss. */
export class Certificate extends EventEmitter<{ renewed: [KeyPair] }> {
  readonly #timer = setInterval(() => this.#look(), LOOK_EVERY_MS).unref();
  #problem: string | undefined;

  private constructor(
    public pair: KeyPair,
    private readonly log: Log,
  ) {
    super();
  }

  static of({ tlsCert: cert, tlsKey: key }: Settings, log: Log): Certificate | undefined {
    return cert && key ? new Certificate({ cert, key }, log) : undefined;
  }

  close(): void {
    clearInterval(this.#timer);
  }

  /** One file may have been written and the other not yet, so a pair that does not fit leaves the old one in use. */
  #look(): void {
    try {
      const { tlsCert: cert = '', tlsKey: key = '' } = reread(['tlsCert', 'tlsKey']);
      this.#problem = undefined;
      if (cert === this.pair.cert && key === this.pair.key) return;
      this.emit('renewed', { cert, key });
      this.pair = { cert, key };
      this.log.info(
        { validTo: new X509Certificate(cert).validTo },
        'The public ports have a new certificate',
      );
    } catch (error) {
      const problem =
        error instanceof SetupError
          ? error.message
          : `TLS cannot use it (${(error as NodeJS.ErrnoException).code}).`;
      if (problem !== this.#problem) this.log.warn(`The public ports keep their old certificate. ${problem}`);
      this.#problem = problem;
    }
  }
}
