import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { uniqueName } from '../harness/servers.js';
import { PASSWORD } from './mail-server.js';

export const MAILS_AN_HOUR = 6;
const QUICKLY = { schedule: ['10ms'], maxAttempts: 50 };
const newAddress = (name = 'ops') => `${uniqueName(name)}@partner.example`;

export function alertTests(hookyard, newScene, mailServer) {
  async function watched(tenantFields, fields = {}, path?) {
    const scene = await newScene(tenantFields);
    const types = ['unhealthy', 'disabled', 'recovered'].map((name) => `webhook.endpoint_${name}`);
    await scene.subscribe({ eventTypes: types }, '/watch');
    await scene.subscribe({ retry: QUICKLY, ...fields }, path);
    for (const address of [...tenantFields.alertEmails, ...(fields.alertEmails ?? [])])
      if (!address.startsWith('nobody')) await mailServer.confirm(address);
    const answer = (status) => scene.receiver.reply((request) => (request.path === '/watch' ? 200 : status));
    const notices = async (count) =>
      (await scene.receiver.waitFor(count, (request) => request.path === '/watch')).map(
        ({ json }) => json.type.split('_')[1],
      );
    return Object.assign(scene, { answer, notices });
  }

  test('a mail that is deferred for one address goes again to that one alone', async () => {
    const [taken, deferred] = [newAddress(), newAddress()];
    const scene = await watched({ alertEmails: [taken, deferred] }, { retry: { schedule: ['1h'] } });
    mailServer.deferred.add(deferred);
    scene.answer(410);
    await scene.tenant.publish({});
    await mailServer.mailsTo(taken, 1);
    const sooner = `UPDATE delivery.mails SET due_at = now() WHERE recipients = '{${deferred}}' AND sent_at IS NULL RETURNING 1`;
    await eventually(async () => expect(await hookyard.sql(sooner)).toHaveLength(1));
    expect(await mailServer.mailsTo(deferred, 1)).toMatchObject([
      { recipients: [deferred], greeting: 'northwind.example' },
    ]);
    await mailServer.mailsTo(taken, 1);
  });

  test('failing, disabled and recovered come in order, as events and as mail in which hostile text stays text', async () => {
    const address = newAddress();
    const name = '<b>Shop</b> =?utf-8?Q?=0D=0ABcc:_x@evil.example?= \u202e "é" $&';
    const fields = { name, disableAfter: { failures: 6, duration: '0s' } };
    const scene = await watched(
      { alertEmails: [address] },
      fields,
      "/hook/%0D%0ABcc:x@evil.example/<script>'?token=sesame",
    );
    scene.answer(500);
    await scene.tenant.publish({ key: 'k' });
    expect(await scene.notices(2)).toEqual(['unhealthy', 'disabled']);
    scene.answer(200);
    await scene.tenant.change(scene.subscription, { enabled: true });
    expect(await scene.notices(3)).toEqual(['unhealthy', 'disabled', 'recovered']);

    const mails = await mailServer.mailsTo(address, 3);
    const shown = name.replace('\u202e', ' ');
    expect(mails.map(({ subject }) => subject.replace(/ +/g, ' '))).toEqual(
      ['is failing', 'was disabled', 'has recovered'].map((state) =>
        `[Northwind] Webhook subscription "${shown}" ${state}`.replace(/ +/g, ' '),
      ),
    );
    for (const mail of mails) {
      expect(mail).toMatchObject({
        recipients: [address],
        from: { name: 'Northwind', address: 'webhooks@northwind.example' },
      });
      expect([mail.html, mail.bcc]).toEqual([undefined, undefined]);
      expect(mail.text).toContain(`\n${hookyard.origin}/dashboard/tenants/${scene.tenant.id}${scene.path}\n`);
      expect(mail.text).toContain(scene.receiver.url('/hook/********/********?********'));
    }
    expect(mails[0].text).toMatch(/6 attempts in a row have failed.*The receiver answered 500/s);
  });

  test("a receiver's 410 is told, to the subscription's own addresses; a disabling on request is not", async () => {
    const [general, own] = [newAddress(), newAddress()];
    const scene = await watched({ alertEmails: [general] }, { alertEmails: [own, newAddress('nobody')] });
    await scene.tenant.change(scene.subscription, { enabled: false });
    await scene.tenant.change(scene.subscription, { enabled: true });
    scene.answer(410);
    await scene.tenant.publish({});
    expect((await mailServer.mailsTo(own, 1))[0].text).toContain('The receiver answered 410');
    scene.answer(200);
    await scene.tenant.change(scene.subscription, { enabled: true, alertEmails: null });
    expect((await mailServer.mailsTo(general, 1))[0].subject).toContain('has recovered');
    expect(await scene.notices(3)).toEqual(['disabled', 'disabled', 'recovered']);

    for (const alertEmails of [
      ['a@b.example\r\nBcc: c@d.example'],
      ['A <a@b.example>'],
      ['a@b.example,c@d.example'],
      Array(6).fill(own),
      own,
    ]) {
      const { status, body } = await scene.tenant.request('PATCH', scene.path, { alertEmails });
      expect([status, body.errors[0].field]).toEqual([400, 'alertEmails']);
    }
  });

  test("an address gets none of a partner's words until it has confirmed, and then what waited", async () => {
    const [stranger, friend] = [newAddress(), newAddress()];
    const name = 'PAYNOW or lose your account';
    const scene = await (await newScene({ name })).subscribe({ name, alertEmails: [stranger, friend] });
    await mailServer.confirm(friend);
    const link = await mailServer.linkFor(stranger);
    // A mail server that scans the link confirms nothing.
    expect((await fetch(link)).status).toBe(200);
    scene.receiver.reply(410);
    await scene.tenant.publish({});
    expect(await mailServer.mailsTo(friend, 1)).toMatchObject([{ recipients: [friend] }]);
    const theirs = mailServer.mails.filter(({ recipients }) => recipients.includes(stranger));
    expect([theirs.length, JSON.stringify(theirs).includes('PAYNOW')]).toEqual([1, false]);
    expect((await scene.tenant.get(scene.path)).health.unconfirmedEmails).toEqual([stranger]);
    expect((await fetch(link.replace(/.{8}$/, '00000000'), { method: 'POST' })).status).toBe(404);

    await scene.subscribe({ alertEmails: [stranger] }, '/second');
    await scene.tenant.publish({});
    await scene.tenant.until(scene.path, { enabled: false });
    await mailServer.confirm(stranger);
    expect((await mailServer.mailsTo(stranger, 1))[0].subject).toContain('was disabled');
    expect((await scene.tenant.get(scene.path)).health.unconfirmedEmails).toBeUndefined();
  });

  test('a mail server that is down delays no webhook or notice; then many alerts go in few mails, within the limit', async () => {
    const [address, other] = [newAddress(), newAddress()];
    const scene = await watched({ alertEmails: [address] });
    const fail = async (count) => {
      for (let n = 0; n < count; n++)
        await scene.subscribe({ eventTypes: ['gone'] }, `/${uniqueName('gone')}`);
      await scene.tenant.publish({ type: 'gone' });
    };
    await scene.tenant.change(scene.subscription, { eventTypes: ['order.shipped'] });
    scene.receiver.reply(({ path }) => (path.startsWith('/gone') ? 410 : 200));
    Object.assign(mailServer, { isDown: true, turnedAway: 0 });
    await fail(25);
    await scene.notices(25);
    await scene.tenant.deliveryOf((await scene.tenant.publish({}))[0], { status: 'succeeded' });
    const unsent = async () =>
      (
        await hookyard.sql('SELECT FROM delivery.mails WHERE tenant = $1 AND sent_at IS NULL', [
          scene.tenant.id,
        ])
      ).length;
    await eventually(async () => expect(await unsent()).toBe(25));
    mailServer.turnedAway = 0;
    await eventually(() => expect(mailServer.turnedAway).toBeGreaterThan(0));
    mailServer.isDown = false;
    expect(await mailServer.mailsTo(address, 1)).toMatchObject([
      { subject: '[Northwind] 25 webhook alerts', text: expect.stringContaining('latest 20 of 25') },
    ]);

    // The mail that asked the address counts too.
    for (let count = 2; count < MAILS_AN_HOUR; count++)
      await fail(1).then(() => mailServer.mailsTo(address, count));
    await fail(1);
    await eventually(async () => expect(await unsent()).toBe(1));
    const neighbour = await watched({ alertEmails: [other] });
    neighbour.answer(410);
    await neighbour.tenant.publish({});
    await mailServer.mailsTo(other, 1);
    await mailServer.mailsTo(address, MAILS_AN_HOUR - 1);
    await hookyard.sql(`UPDATE delivery.mails SET sent_at = sent_at - interval '1 hour' WHERE tenant = $1`, [
      scene.tenant.id,
    ]);
    await mailServer.mailsTo(address, MAILS_AN_HOUR);
    expect(hookyard.output).toContain('Alerts cannot be mailed');
    for (const secret of [PASSWORD, encodeURIComponent(PASSWORD)])
      expect(hookyard.output).not.toContain(secret);
  });
}
