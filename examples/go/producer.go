package main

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
