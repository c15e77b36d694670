import type { Subscription } from './entries.js';
import { hiddenUrl, type DataKey } from './secrets/index.js';

type Urls = [url: string | null, tokenUrl: string | null];

function withUrls(subscription: Subscription, [url, tokenUrl]: Urls): Subscription {
  const { auth } = subscription;
  return { ...subscription, url, ...(auth?.type === 'oauth2' && { auth: { ...auth, tokenUrl: tokenUrl! } }) };
}

/** As it goes on the directory topic, whose readers are to learn no URL's token. Without a key, those are left out. */
export function sealUrls(subscription: Subscription, dataKey: DataKey | undefined): Subscription {
  const { id, url, auth } = subscription;
  const whole: Urls = [url, auth?.type === 'oauth2' ? auth.tokenUrl : null];
  const hidden: Urls = [hiddenUrl(whole[0]), hiddenUrl(whole[1])];
  if (hidden.join() === whole.join()) return subscription;
  return { ...withUrls(subscription, hidden), sealedUrls: dataKey?.seal(JSON.stringify(whole), id) };
}

export function openUrls(subscription: Subscription, dataKey: DataKey): Subscription {
  const { id, sealedUrls } = subscription;
  return sealedUrls ? withUrls(subscription, JSON.parse(dataKey.open(sealedUrls, id)) as Urls) : subscription;
}
