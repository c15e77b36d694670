import { definitionErrors } from '#events';
import { answerWith, parseJson, type Json, type JsonObject } from '#values';

answerWith((both: string) => definitionErrors(...(parseJson(both) as [JsonObject, Json])));
