import { program, type Language, type Recipe } from './recipe.js';

const ENCODERS = { hex: 'hex', base64: 'base64.StdEncoding', base64url: 'base64.RawURLEncoding' };

/** Go refuses an import that is not used. */
function withImports(packages: string[], code: string): string {
  const used = packages.filter((path) => new RegExp(`\\b${path.split('/').at(-1)}\\.[A-Z]`).test(code));
  return `package main\n\nimport (\n${used.map((path) => `\t"${path}"\n`).join('')})\n\n${code}`;
}

function inGo({
  algorithm,
  encoding,
  key,
  separator,
  handshake,
  signed,
  expected,
  given,
  time,
}: Recipe): string {
  const hash = algorithm === 'sha384' ? 'sha512.New384' : `${algorithm}.New`;
  const packages =
    'crypto/hmac crypto/sha1 crypto/sha256 crypto/sha512 encoding/base64 encoding/hex encoding/json fmt io log math net/http os slices strconv strings time';
  const code = program(
    `func isSigned(headers http.Header, body string) bool {
	key := []byte(os.Getenv("SECRET"))`,
    key === 'whsec' &&
      `	if encoded, found := strings.CutPrefix(string(key), "whsec_"); found {
		key, _ = base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	}`,
    time &&
      `	sentAt, _ := strconv.ParseInt(${time}, 10, 64)
	if math.Abs(float64(time.Now().Unix())-float64(sentAt)) > 300 {
		return false
	}`,
    `	mac := hmac.New(${hash}, key)
	mac.Write([]byte(${signed.join(' + ')}))
	digest := ${ENCODERS[encoding]}.EncodeToString(mac.Sum(nil))
	expected := ${expected}
	given := ${separator === null ? `[]string{${given}}` : `strings.Split(${given}, ${JSON.stringify(separator)})`}
	return len(key) > 0 && slices.ContainsFunc(given, func(one string) bool {
		return hmac.Equal([]byte(one), []byte(expected))
	})
}

func receive(response http.ResponseWriter, request *http.Request) {`,
    handshake === 'cloudevents' &&
      `	if request.Method == http.MethodOptions {
		response.Header().Set("WebHook-Allowed-Origin", "*")
		return
	}`,
    `	body, _ := io.ReadAll(io.LimitReader(request.Body, 16<<20))
	if !isSigned(request.Header, string(body)) {
		http.Error(response, "Wrong signature", http.StatusUnauthorized)
		return
	}`,
    handshake === 'event-grid' &&
      `	if request.Header.Get("aeg-event-type") == "SubscriptionValidation" {
		var events [1]struct{ Data struct{ ValidationCode string } }
		json.Unmarshal(body, &events)
		json.NewEncoder(response).Encode(map[string]string{"validationResponse": events[0].Data.ValidationCode})
		return
	}`,
    `	fmt.Println(string(body))
}

func main() {
	port, found := os.LookupEnv("PORT")
	if !found {
		port = "3000"
	}
	log.Fatal(http.ListenAndServe(os.Getenv("HOST")+":"+port, http.HandlerFunc(receive)))
}`,
  );
  return withImports(packages.split(' '), code);
}

const PRODUCER = `package main

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/url"
	"os"
	"time"
)

func main() {
	// With an id of its own, an event that is sent again is still one event.
	id := make([]byte, 16)
	rand.Read(id)
	event, _ := json.Marshal(map[string]any{
		"id":   hex.EncodeToString(id),
		"type": "order.shipped",
		"key":  "ord_123",
		"data": map[string]any{"shipping_method": "express"},
	})
	address := os.Getenv("HOOKYARD_URL") + "/v1/tenants/" + url.PathEscape(os.Getenv("HOOKYARD_TENANT")) + "/events"
	client := http.Client{Timeout: 30 * time.Second}

	for attempt := 0; attempt < 5; attempt++ {
		request, err := http.NewRequest(http.MethodPost, address, bytes.NewReader(event))
		if err != nil {
			log.Fatal(err)
		}
		request.Header.Set("Authorization", "Bearer "+os.Getenv("HOOKYARD_API_KEY"))
		request.Header.Set("Content-Type", "application/json")
		if answer, err := client.Do(request); err != nil {
			log.Print(err)
		} else {
			text, _ := io.ReadAll(answer.Body)
			answer.Body.Close()
			if answer.StatusCode == http.StatusAccepted {
				fmt.Println("Published", string(text))
				return
			}
			if answer.StatusCode < 500 && answer.StatusCode != http.StatusTooManyRequests {
				log.Fatal(string(text))
			}
		}
		time.Sleep(time.Second << attempt)
	}
	log.Fatal("Hookyard is away.")
}
`;

export const go: Language = {
  files: { receiver: 'receiver.go', producer: 'producer.go' },
  command: 'go run',
  header: (name) => `headers.Get(${name})`,
  receiver: inGo,
  producer: PRODUCER,
};
