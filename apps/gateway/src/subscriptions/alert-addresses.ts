import { Controller, Get, HttpCode, Injectable, Param, Post } from '@nestjs/common';
import { Services } from '#contracts';
import { noneIfAway } from '#values';
import { plainPage, PlainPage } from '../http/plain-pages.js';

const page = (content: string): string => plainPage('Webhook alerts', content);

/** The link in the mail that asks an address. Its token is the proof, so it takes no key. */
@Controller('v1/alert-addresses')
export class AlertAddressesController {
  constructor(private readonly services: Services) {}

  /** Mail servers open links to scan them, so only the button confirms. */
  @Get(':token')
  @PlainPage
  show(): string {
    return page('<form method="post"><button>Send alerts to my address</button></form>');
  }

  @Post(':token')
  @HttpCode(200)
  @PlainPage
  async confirm(@Param('token') token: string): Promise<string> {
    await this.services.delivery('alertAddresses').confirm({ token });
    return page('<p>Your address is confirmed. Alerts that were waiting are on their way.</p>');
  }
}

@Injectable()
export class AlertAddresses {
  constructor(private readonly services: Services) {}

  /** Once the change is made, asks the addresses that it gave. If delivery is away, their first alert does. */
  async askAfter<Answer>(
    change: Promise<Answer>,
    tenant: string,
    addresses: string[] | null | undefined,
  ): Promise<Answer> {
    const answer = await change;
    if (addresses?.length)
      await this.services.delivery('alertAddresses').ask({ tenant, addresses }).catch(noneIfAway);
    return answer;
  }
}
