// Subscribes a receiver to express orders, and sends it a test event.
//   HOOKYARD_API_KEY=... WEBHOOK_SECRET=whsec_... node examples/partner.js demo http://127.0.0.1:4000/
import { Hookyard } from 'hookyard/client';

const { HOOKYARD_URL = 'http://127.0.0.1:8080', HOOKYARD_API_KEY, WEBHOOK_SECRET } = process.env;
const [tenant, url] = process.argv.slice(2);
const hookyard = new Hookyard({ url: HOOKYARD_URL, key: HOOKYARD_API_KEY });

const webhook = await hookyard.webhooks.create(tenant, {
  url,
  eventTypes: ['order.*'],
  filter: { shipping_method: 'express' },
  // Leave this out to have one generated. It is then in `webhook.secret`, this once.
  secret: WEBHOOK_SECRET,
});

const { deliveryStatus, responseCode, error } = await hookyard.webhooks.test(tenant, webhook.id);
console.log(`Test of ${webhook.id}: ${deliveryStatus} (${error ?? responseCode})`);
