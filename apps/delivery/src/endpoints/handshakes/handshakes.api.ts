import { RpcApi, Services, type Ask, type HandshakesApi, type LinkResult } from '#contracts';
import { Directory } from '#directory';
import { Refusal } from '#values';
import { Rounds } from './rounds.js';

@RpcApi('handshakes')
export class HandshakeLinks implements HandshakesApi {
  constructor(
    private readonly rounds: Rounds,
    private readonly directory: Directory,
    private readonly services: Services,
  ) {}

  async openLink({ token }: Ask<HandshakesApi['openLink']>): Promise<LinkResult> {
    const round = /^[\da-f]+$/.test(token)
      ? await this.rounds.record(token, { kind: 'link_opened' })
      : undefined;
    const subscription = round && (await this.directory.catchUp()).subscription(round.subscription);
    if (!round || round.stage === 'failed' || subscription?.handshakeRound !== round.round) {
      const message =
        'This link is unknown, has lapsed, or was replaced. Update the subscription to start its handshake again.';
      throw new Refusal('not_found', 'handshake_not_found', message);
    }
    if (round.stage !== 'passed') {
      return {
        verification: 'pending',
        message: 'Noted. The URL is verified once it has answered the handshake request.',
      };
    }
    if (subscription.verification === 'pending') {
      // The outbox would tell it too, but whoever opened the link expects the subscription to be verified by now.
      const { tenant, id } = subscription;
      await this.services
        .subscriptions('subscriptions')
        .concludeHandshake({ tenant, id, round: round.round, verdict: { passed: true } });
    }
    return { verification: 'verified', message: 'The URL is verified, and will get its events.' };
  }
}
