import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { unescape } from 'node:querystring';
import { promisify } from 'node:util';
import type { ChannelModel, ConfirmChannel } from 'amqplib';
import { described, HIDDEN, name, text } from '#values';
import {
  ConnectError,
  kind,
  rejected,
  type Connection,
  type Failure,
  type Message,
  type Server,
} from '../kind.js';

interface Fields {
  url: string;
  password?: string;
  exchange: string;
  routingKey?: string;
}

const amqpUrl = described({ type: 'string', maxLength: 2048 }, (value) => {
  const url =
    typeof value === 'string' &&
    /^amqps?:\/\/\S{1,2000}$/.test(value) &&
    URL.canParse(value) &&
    new URL(value);
  return url && url.hostname && !url.hash && !url.pathname.slice(1).includes('/')
    ? undefined
    : 'Must be like amqps://user:password@rabbit.partner.example/vhost. Percent-encode any / ? # or @ in its parts.';
});

function serverOf({ url }: Fields): Server {
  const { protocol, hostname, port } = new URL(url);
  const isSecure = protocol === 'amqps:';
  return { host: `${hostname}:${port || (isSecure ? 5671 : 5672)}`, isSecure };
}

/** amqplib's `connect` would dial by itself, past the address guard. So this reaches in, and its version is pinned. */
async function logIn(socket: Socket, { url, password }: Fields): Promise<ChannelModel> {
  const require = createRequire(createRequire(import.meta.url).resolve('amqplib'));
  const { Connection } = require('./lib/connection.js') as {
    Connection: new (socket: Socket) => { open(fields: object, done: (error: Error | null) => void): void };
  };
  const models = require('./lib/channel_model.js') as {
    ChannelModel: new (connection: object) => ChannelModel;
  };
  const { username, pathname } = new URL(url);
  const connection = new Connection(socket);
  const model = new models.ChannelModel(connection).on('error', () => socket.destroy());
  await promisify(connection.open.bind(connection))({
    clientProperties: { product: 'Hookyard', capabilities: { authentication_failure_close: true } },
    mechanism: 'PLAIN',
    response: Buffer.from(
      `\0${username ? unescape(username) : 'guest'}\0${password ?? (username ? '' : 'guest')}`,
    ),
    locale: 'en_US',
    virtualHost: unescape(pathname.slice(1)) || '/',
    ...{ channelMax: 0, frameMax: 131_072, maxFrameSize: 131_072, heartbeat: 0, capabilities: '', insist: 0 },
  });
  return model;
}

function loginFailure({ message }: Error): Failure {
  if (message.includes('ACCESS-REFUSED'))
    return rejected('RabbitMQ refused the credentials. Check the user name and the password.');
  if (message.includes('Expected ConnectionOpenOk'))
    return rejected(
      "The virtual host does not exist, or this user may not use it. Check the URL's path and the user's permissions.",
    );
  return {
    cause: 'protocol',
    message: "The server did not answer as RabbitMQ does. Check the URL's scheme and port.",
  };
}

/** Publishes on one channel, and opens another when the broker has closed it. */
class Publisher implements Connection {
  #channel: Promise<ConfirmChannel> | undefined;
  /** Why the broker last closed the channel. */
  #refusal: (Error & { code?: number }) | undefined;
  #largest = Infinity;
  readonly #returned = new Set<unknown>();

  constructor(
    private readonly model: ChannelModel,
    private readonly socket: Socket,
    private readonly fields: Fields,
  ) {}

  isBroken(): boolean {
    return this.socket.destroyed || this.socket.writableEnded;
  }

  async send(message: Message): Promise<Failure | undefined> {
    const { exchange, routingKey = message.eventType } = this.fields;
    const largest = this.#largest;
    if (message.body.length > largest)
      return rejected(
        `The message is too large for RabbitMQ, which takes ${largest} bytes. Raise its max_message_size, or shorten it with a transformation.`,
      );
    try {
      await this.#publish(routingKey, message);
    } catch {
      // One that is too large ends the channel for all that were on it.
      if (this.#largest < largest) return this.send(message);
      return this.#failure();
    }
    return this.#returned.delete(message.deliveryId)
      ? rejected(
          `No queue is bound to the exchange ${JSON.stringify(exchange)} for the routing key ${JSON.stringify(routingKey)}. Bind one, or correct routingKey.`,
        )
      : undefined;
  }

  async #publish(routingKey: string, { body, headers, deliveryId, eventType }: Message): Promise<void> {
    const channel = await (this.#channel ??= this.#open());
    const properties = {
      headers,
      messageId: deliveryId,
      contentType: headers['Content-Type'],
      persistent: true,
      mandatory: true,
    };
    await new Promise((confirmed, refused) =>
      channel.publish(
        this.fields.exchange,
        routingKey,
        body,
        { ...properties, type: eventType },
        (error: Error | null) => (error ? refused(error) : confirmed(undefined)),
      ),
    );
  }

  async #open(): Promise<ConfirmChannel> {
    const channel = await this.model.createConfirmChannel().catch((error: Error) => {
      this.socket.destroy();
      throw error;
    });
    this.#refusal = undefined;
    // It comes before its confirmation.
    channel.on(
      'return',
      ({ properties }) => void (this.#returned.size < 1000 && this.#returned.add(properties.messageId)),
    );
    channel.on('close', () => (this.#channel = undefined));
    return channel.on('error', (error: Error) => {
      this.#refusal = error;
      this.#largest = Math.min(
        this.#largest,
        Number(/larger than (?:configured )?max size (\d+)/.exec(error.message)?.[1] ?? Infinity),
      );
    });
  }

  #failure(): Failure {
    const exchange = JSON.stringify(this.fields.exchange);
    const code = this.#refusal?.code;
    if (code === 404)
      return rejected(`The exchange ${exchange} does not exist. Declare it, or correct its name.`);
    if (code === 403)
      return rejected(`This user may not publish to the exchange ${exchange}. Give it the write permission.`);
    if (this.isBroken())
      return {
        cause: 'connection',
        message: "RabbitMQ closed the connection before it confirmed the message. Check the broker's log.",
      };
    return rejected(
      "RabbitMQ did not take the message. Check whether a queue is full, and the broker's log.",
    );
  }
}

export const rabbitmq = kind<Fields>({
  title: 'RabbitMQ',
  about: 'Each webhook is published to your exchange, and must reach a queue.',
  fields: {
    url: {
      label: 'Broker URL',
      required: true,
      rule: amqpUrl,
      example: 'amqps://user@rabbit.partner.example/vhost',
    },
    password: { label: 'Password', rule: name(4096), secret: true, about: 'One in the URL is moved here.' },
    exchange: { label: 'Exchange', required: true, rule: text(255), example: 'webhooks' },
    routingKey: { label: 'Routing key', rule: name(255), about: "Default: the event's type." },
  },
  read(given) {
    const url = new URL(given.url);
    // Its query could only tune a client library, and may hold a secret.
    const password =
      url.password && unescape(url.password) !== HIDDEN
        ? unescape(url.password)
        : (given.password ?? (url.password ? HIDDEN : undefined));
    url.password = url.search = '';
    return { ...given, url: url.href, ...(password && { password }) };
  },
  servers: (fields) => [{ ...serverOf(fields), field: 'url' }],
  address({ url, exchange, routingKey }) {
    const { protocol, host, pathname } = new URL(url);
    return `${protocol}//${host}${pathname}?exchange=${exchange}${routingKey ? `&routingKey=${routingKey}` : ''}`;
  },

  async connect(fields, means) {
    const socket = await means.open(serverOf(fields));
    const model = await logIn(socket, fields).catch((error: Error) => {
      throw new ConnectError(loginFailure(error));
    });
    return new Publisher(model, socket, fields);
  },
});
