import { addressOf } from '#destinations';
import { hiddenUrl, type Subscription } from '#directory';
import type { Alert } from '../../queue/outbox-messages.js';

export interface Told {
  alert: Alert;
  subscription: Pick<Subscription, 'id' | 'tenant' | 'name' | 'url' | 'module' | 'destination'>;
}

export interface Letterhead {
  company: string;
  /** With no slash at the end. */
  publicBase: string;
}

const MOST_DESCRIBED = 20;
const STATES = {
  failing: 'is failing',
  absent: 'is not being pulled',
  disable: 'was disabled',
  recovered: 'has recovered',
  sunset: 'gets a version that is ending',
} as const;

/** One line that cannot reorder the text around it. */
function plain(text: string, maxLength: number): string {
  const characters = [...text.replace(/[\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, ' ')];
  return characters.slice(0, maxLength).join('') + (characters.length > maxLength ? '…' : '');
}

function targetOf({ url, module, destination }: Told['subscription']): string {
  return module ? `the module ${module}` : plain(hiddenUrl(url) ?? addressOf({ module, destination })!, 200);
}

function nameOf({ name, id }: Told['subscription']): string {
  return name ? `"${plain(name, 80)}"` : id;
}

function utc(time: number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
}

function whatHappened(alert: Alert): [what: string, remedy: string] {
  if (alert.kind === 'sunset')
    return [
      `Version ${alert.dataVersion} of ${plain(alert.eventType, 255)} ends at ${utc(Date.parse(alert.sunsetAt))}.`,
      'Preview a newer one, and move to it, here:',
    ];
  if (alert.kind === 'absent')
    return [
      `Webhooks have waited since ${utc(alert.waitingSince)}. They are given up at their maxAge.`,
      'Start its consumer. What waits is shown here:',
    ];
  if (alert.kind === 'recovered')
    return ['Webhooks are arriving again.', 'To recover any that were given up meanwhile:'];
  if (alert.kind === 'disable')
    return [
      `${alert.reason} Nothing is sent until it is enabled.`,
      'Mend the receiver, then choose Recover here:',
    ];
  const what = `${alert.failures} attempts in a row have failed since ${utc(alert.failingSince)}. Retries go on.`;
  return [what, 'Mend the receiver, then choose Recover here:'];
}

function paragraph({ alert, subscription }: Told, { publicBase }: Letterhead): string {
  const [what, remedy] = whatHappened(alert);
  return [
    `The subscription ${nameOf(subscription)} ${STATES[alert.kind]}, at ${utc(alert.at)}.`,
    `Receiver: ${targetOf(subscription)}`,
    what,
    ...(alert.lastError ? [`Last error: ${plain(alert.lastError, 400)}`] : []),
    remedy,
    `${publicBase}/dashboard/tenants/${encodeURIComponent(subscription.tenant)}/subscriptions/${subscription.id}`,
  ].join('\n');
}

/** Plain text only, so that nothing which a partner wrote can become markup. Of very many alerts it gives the latest. */
export function mailAbout(told: Told[], letterhead: Letterhead): { subject: string; text: string } {
  const [{ alert, subscription }] = told as [Told];
  const count = told.length;
  const topic =
    count === 1
      ? `Webhook subscription ${nameOf(subscription)} ${STATES[alert.kind]}`
      : `${count} webhook alerts`;
  const described = told.slice(-MOST_DESCRIBED);
  const paragraphs = [
    ...(count > described.length ? [`These are the latest ${described.length} of ${count} alerts.`] : []),
    ...described.map((one) => paragraph(one, letterhead)),
    `-- \n${letterhead.company} sends this to the alert addresses of the account ${subscription.tenant}, or of its subscription.\n`,
  ];
  return { subject: `[${letterhead.company}] ${topic}`, text: paragraphs.join('\n\n') };
}

/** It holds nothing that a partner wrote, since it may go to a stranger. */
export function mailToConfirm(
  tenant: string,
  token: string,
  { company, publicBase }: Letterhead,
): { subject: string; text: string } {
  const text = [
    `This address was given for alerts about the webhooks of the account ${tenant} at ${company}.`,
    `To get them, confirm it here within a week:\n${publicBase}/v1/alert-addresses/${token}`,
    'If you do not want them, you need do nothing.\n',
  ];
  return { subject: `[${company}] Confirm this address for webhook alerts`, text: text.join('\n\n') };
}
