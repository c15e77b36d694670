import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { expect } from '@jest/globals';
import PostalMime from 'postal-mime';
import { SMTPServer } from 'smtp-server';
import { eventually } from '../harness/eventually.js';

export const PASSWORD = 'p@ss/word%of-the-mail-server';

/** An SMTP server on loopback that wants a login, and has no mailbox whose name starts with "nobody". */
export async function startMailServer() {
  const mails = [];
  const state = { isDown: false, turnedAway: 0, deferred: new Set<string>() };
  const refusal = (responseCode: number) => Object.assign(new Error('No'), { responseCode });
  const server = new SMTPServer({
    disabledCommands: ['STARTTLS'],
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onConnect: (_, done) => done(state.isDown && ++state.turnedAway ? refusal(421) : undefined),
    onAuth: ({ username, password }, _, done) =>
      password === PASSWORD ? done(null, { user: username }) : done(refusal(535)),
    onRcptTo: ({ address }, _, done) =>
      done(
        address.startsWith('nobody')
          ? refusal(550)
          : state.deferred.delete(address)
            ? refusal(450)
            : undefined,
      ),
    async onData(stream, { envelope, hostNameAppearsAs: greeting }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      mails.push({ ...(await PostalMime.parse(await buffer(stream))), recipients, greeting });
      done();
    },
  });
  server.on('error', () => undefined);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.server.address() as AddressInfo;
  const isQuestion = ({ subject }) => subject.includes('Confirm this address');
  const mailsTo = (address: string, count: number, ofKind = (mail) => !isQuestion(mail)) =>
    eventually(() => {
      const theirs = mails.filter((mail) => mail.recipients.includes(address) && ofKind(mail));
      expect(theirs).toHaveLength(count);
      return theirs;
    });
  const linkFor = async (address: string) =>
    /^http\S+/m.exec((await mailsTo(address, 1, isQuestion))[0].text)[0];
  return Object.assign(state, {
    mails,
    url: `smtp://hookyard:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`,
    close: () => new Promise<void>((resolve) => server.close(resolve)),
    /** Waits until the address has got that many alerts. */
    mailsTo,
    /** The link that the address was sent to confirm with. */
    linkFor,
    confirm: async (address: string) =>
      expect((await fetch(await linkFor(address), { method: 'POST' })).status).toBe(200),
  });
}
