import { InvalidArgumentError, Option, type Command } from 'commander';

function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && +text >= min && +text <= max) return +text;
    throw new InvalidArgumentError(`Give a whole number from ${min} to ${max}.`);
  };
}

export function commaList(text: string, earlier: string[] = []): string[] {
  return [...earlier, ...text.split(',').map((item) => item.trim())].filter(Boolean);
}

/** A command that calls a running Hookyard. Its code is imported when it runs, so that --help stays quick. */
export function remote(
  parent: Command,
  usage: string,
  description: string,
  { inTenant = true } = {},
): Command {
  const command = parent.command(usage, { isDefault: usage === 'list' }).description(description);
  command.optionsGroup('Connection:');
  if (inTenant)
    command.addOption(
      new Option('-t, --tenant <id>', "the tenant (default: the key's own)").env('HOOKYARD_TENANT'),
    );
  command
    .addOption(
      new Option('--url <url>', 'where Hookyard listens (default: this machine)').env('HOOKYARD_URL'),
    )
    .addOption(new Option('--api-key <key>', 'default: the admin key').env('HOOKYARD_API_KEY'))
    .optionsGroup('Options:')
    .option('--json', 'print JSON, one value a line');
  if (['list', 'audit', 'search'].includes(usage))
    command.option('-n, --limit <count>', 'the most to show', wholeNumber(1, 1e9), 50);
  if (/^(put|update|delete|rotate-secret) /.test(usage) && parent.name() !== 'rejected')
    command.option('--if-match <etag>', 'only if it still has the etag that "get" showed');
  if (usage.startsWith('put ')) command.option('--if-new', 'only if it does not exist yet');
  return command.action(async () => (await import('./remote/run.js')).run(command));
}

function subscriptionOptions(command: Command): Command {
  return command
    .option('--filter <json>', 'conditions on the data, such as \'{"total": {"$gte": 100}}\'')
    .option('--name <name>')
    .option('--dialect <name>', 'the wire format')
    .option('--method <name>', 'POST, PUT or PATCH')
    .option('--signature <kind>', 'hmac or ed25519')
    .option('--transform <path>', 'a file of JavaScript that defines handler(webhook)')
    .option('--auth <path>', 'a JSON or YAML file with the "auth" field, or - for standard input')
    .option('--ca <path>', 'an authority to trust, in PEM; with the next two, it replaces the "tls" field')
    .option('--client-cert <path>', 'a certificate for mutual TLS')
    .option('--client-key <path>', 'its key')
    .option(...ALERT_EMAILS, commaList)
    .option('--set <json>', 'any other fields, such as \'{"timeout": "5s"}\'');
}

const TYPES = ['-e, --events <types>', 'event types, such as order.*,invoice.paid'] as const;
const ALERT_EMAILS = ['--alert-emails <list>', 'who gets mail about failures; "" for nobody'] as const;
const NO_WAIT = ['--no-wait', 'do not wait until it is done'] as const;
export const TIME = 'a time with its zone, or how long ago, such as 2h';

function addTenantCommands(program: Command): void {
  const everyTenant = { inTenant: false };
  const tenants = program.command('tenants').description('list, create, change and delete tenants');
  remote(tenants, 'list', 'list tenants', everyTenant);
  remote(tenants, 'get <id>', 'show a tenant', everyTenant);
  remote(tenants, 'put <id>', 'create a tenant, or change it', everyTenant)
    .alias('create')
    .option('--name <name>')
    .option('--dialect <name>', 'the wire format of its new subscriptions')
    .option('--max-subscriptions <count>', 'the most that it may have', wholeNumber(0, 100_000))
    .option('--plan <name>')
    .option('--no-plan', 'give it every type and field')
    .option('--parent <id>', 'the tenant that may also get its events')
    .option('--no-parent')
    .option('--labels <json>', 'such as \'{"region": "eu"}\'')
    .option('--retention <duration>', 'how long its log is kept, such as 7d')
    .option('--no-retention', "go back to the installation's")
    .option(...ALERT_EMAILS, commaList)
    .addOption(new Option('--enable').conflicts('disable'))
    .option('--disable', 'refuse its keys and events, and send it nothing');
  remote(tenants, 'delete <id>', 'delete a tenant and all its data', everyTenant).requiredOption(
    '--yes',
    'confirm it, since it cannot be undone',
  );

  const plans = program.command('plans').description('manage which types and fields tenants get');
  remote(plans, 'list', 'list plans', everyTenant);
  remote(plans, 'get <name>', 'show a plan', everyTenant);
  remote(plans, 'put <name>', 'create a plan, or replace it', everyTenant)
    .requiredOption(...TYPES, commaList)
    .option('--hide <json>', 'paths by type, such as \'{"order.*": ["customer.email"]}\'')
    .option('--max-subscriptions <count>', 'the most that each tenant may have', wholeNumber(0, 100_000));
  remote(plans, 'delete <name>', 'delete a plan that no tenant has', everyTenant);

  const keys = program.command('keys').description("list, issue and revoke a tenant's API keys");
  remote(keys, 'list', 'list keys');
  remote(keys, 'create', 'issue a key, which is shown once')
    .requiredOption('-p, --permissions <list>', 'out of view,edit,publish,erase,pull', commaList)
    .option('--name <name>');
  remote(keys, 'revoke <id>', 'revoke a key');
}

function addSubscriptionCommands(program: Command): void {
  const subscriptions = program.command('subscriptions').description('manage and test subscriptions');
  remote(subscriptions, 'list', 'list subscriptions');
  remote(subscriptions, 'search', 'find subscriptions in all tenants', { inTenant: false })
    .option('--host <host>', 'such as partner.example, or *.partner.example')
    .option('--type <name>', 'those that would get this event type')
    .option('--data-version <version>', 'in this version')
    .addOption(new Option('--health <status>').choices(['healthy', 'degraded', 'unhealthy', 'disabled']));
  remote(subscriptions, 'get <id>', 'show a subscription');
  subscriptionOptions(
    remote(
      subscriptions,
      'create <receiver>',
      'subscribe a URL, pull, module:NAME, or @PATH of a JSON or YAML destination',
    ),
  ).requiredOption(...TYPES, commaList);
  subscriptionOptions(remote(subscriptions, 'update <id>', 'change the fields given'))
    .option('--receiver <receiver>', 'a new URL, pull, module:NAME or @PATH')
    .option(...TYPES, commaList)
    .addOption(new Option('--enable').conflicts('disable'))
    .option('--disable', 'collect deliveries, but send none')
    .option('--no-transform', 'remove its transformation')
    .option('--no-auth', 'remove its authentication');
  remote(subscriptions, 'delete <id>', 'delete a subscription');
  remote(subscriptions, 'test <id>', 'send a test event now').option('--type <name>', 'its type');
  remote(subscriptions, 'preview <id>', 'show the request that an event would become, and send nothing')
    .addOption(new Option('--event <id>', 'a stored event').conflicts('type'))
    .option('--type <name>', "or the catalog's example of this type")
    .option('--transform <path>', "a script to try in place of the subscription's")
    .option('--dialect <name>', 'a dialect to try')
    .option('--data-version <version>', "a version of the event's type to try");
  remote(subscriptions, 'recover <id>', 'enable it, and send all that it is owed, in key order').option(
    ...NO_WAIT,
  );
  remote(subscriptions, 'retry-waiting <id>', 'try its failed deliveries now, in key order').option(
    ...NO_WAIT,
  );
  remote(subscriptions, 'cancel-waiting <id>', 'cancel its waiting deliveries')
    .option('--before <time>', TIME)
    .option('--type <name>', "the event's type, or a group such as order.*")
    .option('--key <key>', "the event's key")
    .option(...NO_WAIT);
  remote(subscriptions, 'rotate-secret <id>', 'replace the signing secret').option(
    '--overlap <duration>',
    'how long the old one still signs (default: 24h)',
  );
}

function addDeliveryCommands(program: Command): void {
  const deliveries = program.command('deliveries').description('read or follow the delivery log');
  remote(deliveries, 'list', 'list deliveries')
    .option('-f, --follow', 'go on printing new deliveries and their changes')
    .option('--status <status>', 'pending, sending, succeeded, failed or dead')
    .option('--subscription <id>')
    .option('--type <name>', "the event's type")
    .option('--event <id>')
    .option('--key <key>', "the event's key")
    .option('--subject <subject>', "the event's subject")
    .option('-q, --search <text>', 'any id that a receiver saw, or a key, subject or type')
    .option('--since <time>', TIME)
    .option('--until <time>', TIME);
  remote(deliveries, 'get <id>', 'show a delivery with its payload and attempts');
  remote(program, 'retry <delivery...>', 'send deliveries again now');
  remote(program, 'cancel <delivery...>', 'end waiting deliveries, and free their keys');
  remote(program, 'withdraw <event>', 'withdraw an event whose deliverAt has not come');
  remote(program, 'erase', "remove events' data from the log for good, and cancel what is unsent")
    .addOption(new Option('--key <key>', 'all events with this key').conflicts('event'))
    .option('--event <id...>', 'or these events')
    .option('--everywhere', 'in every tenant')
    .requiredOption('--yes', 'confirm it, since it cannot be undone')
    .option(...NO_WAIT);
  remote(program, 'replay <subscription>', "send a period's events to a subscription again")
    .requiredOption('--since <time>', TIME)
    .option('--until <time>', TIME)
    .addOption(
      new Option('--only <which>')
        .choices(['dead', 'given_up', 'cancelled', 'missing', 'all'])
        .default('dead'),
    )
    .option('--no-wait', 'do not wait until all are queued');
}

function sourceOptions(command: Command): Command {
  return command
    .option('--map <json>', 'a template for each field, such as \'{"type": "order.{header.eventType}"}\'')
    .option('--filter <json>', 'conditions on the value; other records are skipped')
    .option('--format <name>', 'auto (the default), json, text, connect, cloudevents, avro or protobuf')
    .option('-f, --file <path>', 'those fields, in JSON or YAML');
}

function addSourceCommands(program: Command): void {
  const everyTenant = { inTenant: false };
  const sources = program.command('sources').description('read events from topics that you already have');
  remote(sources, 'list', 'list sources', everyTenant);
  remote(sources, 'get <topic>', 'show a source, its lag and its latest rejection', everyTenant);
  sourceOptions(remote(sources, 'preview <topic>', 'show what its latest records would become', everyTenant));
  sourceOptions(
    remote(sources, 'put <topic>', 'add a source, or replace its map, filter and format', everyTenant),
  )
    .alias('add')
    .option('--start-at <when>', `now (the default), earliest, or ${TIME}`);
  remote(sources, 'delete <topic>', 'stop reading a topic', everyTenant);

  const rejected = program
    .command('rejected')
    .description('list records that could not be used, and route them again');
  const narrowed = (command: Command): Command =>
    command.option('-t, --tenant <id>').option('--topic <name>');
  narrowed(remote(rejected, 'list', 'list rejected records', everyTenant));
  remote(rejected, 'delete <id>', 'erase a rejected record, from its topic too', everyTenant);
  narrowed(
    remote(
      rejected,
      'redrive [ids...]',
      'route rejected records again, once the cause is mended',
      everyTenant,
    ),
  )
    .option('--code <code>', 'such as tenant_not_found')
    .option('--since <time>', TIME)
    .option(...NO_WAIT);
}

function addMovingCommands(program: Command): void {
  const everyTenant = { inTenant: false };
  const kinds = ['dialect', 'eventType', 'plan', 'tenant', 'key', 'operatorKey', 'subscription', 'source'];
  remote(
    program,
    'import [file]',
    'take in tenants, keys and subscriptions from JSON Lines, CSV or Svix',
    everyTenant,
  )
    .option('--dry-run', 'check every line, and store none')
    .addOption(new Option('--kind <kind>', 'of the lines that name none').choices(kinds))
    .option('--create-tenants', 'also those that have no line of their own')
    .option(
      '--encoding <charset>',
      'such as windows-1252, for a file that is not UTF-8 and has no byte order mark',
    )
    .option('--from-svix <url>', "in place of a file: the URL of Svix's API")
    .addOption(new Option('--svix-token <token>', 'its token').env('SVIX_AUTH_TOKEN'));
  remote(
    program,
    'export [file]',
    'write everything but the log as JSON Lines, which import reads',
    everyTenant,
  ).option('--secrets', 'include signing secrets, header values and credentials, in the clear');
}

export function addApiCommands(program: Command): void {
  remote(program, 'publish [file]', 'publish the events in a JSON or JSON Lines file, or standard input')
    .option(
      '--encoding <charset>',
      'such as windows-1252, for a file that is not UTF-8 and has no byte order mark',
    )
    .option('--from-line <number>', 'skip the events that begin before this line', wholeNumber(1, 1e15))
    .option('--addressed', 'each event names its own tenant, tenants or labels')
    .option('--dry-run', 'check every event, and publish none');
  remote(program, 'listen', 'receive webhooks on this machine, verify them and print them')
    .option('-p, --port <port>', 'on 127.0.0.1; 0 takes any free one', wholeNumber(0, 65_535), 4000)
    .option('-e, --events <types>', 'subscribe to these types for as long as it runs', commaList)
    .addOption(
      new Option('-f, --forward <url>', 'pull webhooks, and post each to this URL').conflicts([
        'port',
        'status',
      ]),
    )
    .addOption(
      new Option('-s, --subscription <id>', 'with --forward: pull from this one, and make none').conflicts([
        'events',
        'dialect',
      ]),
    )
    .addOption(new Option('--secret <secret>', "the subscription's secret").env('HOOKYARD_WEBHOOK_SECRET'))
    .option('--dialect <name>', "the subscription's wire format (default: standard)")
    .option('--status <code>', 'answer with this, to try out retries', wholeNumber(200, 599), 200);
  remote(program, 'relay', "move rows from a producer's outbox table to Hookyard, until stopped", {
    inTenant: false,
  })
    .addOption(
      new Option('--from <url>', "the producer's PostgreSQL")
        .env('HOOKYARD_OUTBOX_URL')
        .makeOptionMandatory(),
    )
    .option('--retry-refused', 'first try the rows that were refused again');
  remote(program, 'types', 'print TypeScript types for the catalog')
    .option('--module <name>', 'what your code imports the client from', '@hookyard/client')
    .option('-s, --subscription <id>', 'in the versions that this one gets (default: the newest)');
  remote(program, 'status', 'show rates, lag, backlog, rejections, and who is worst off', {
    inTenant: false,
  }).addOption(new Option('--window <length>').choices(['1h', '24h']).default('1h'));
  addTenantCommands(program);
  addSubscriptionCommands(program);
  addDeliveryCommands(program);
  addSourceCommands(program);
  addMovingCommands(program);
  const catalog = program.command('catalog').description('manage the catalog of event types');
  remote(
    catalog,
    'import <catalogs...>',
    'add or update the event types of catalog, AsyncAPI or OpenAPI files, or of the named samples',
    { inTenant: false },
  ).option('--dry-run', 'check them, and import none');
  remote(catalog, 'export', 'print the catalog as AsyncAPI', { inTenant: false });
}
