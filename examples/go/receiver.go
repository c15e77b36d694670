package main

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"log"
	"math"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"
)

func isSigned(headers http.Header, body string) bool {
	key := []byte(os.Getenv("SECRET"))
	if encoded, found := strings.CutPrefix(string(key), "whsec_"); found {
		key, _ = base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	}
	sentAt, _ := strconv.ParseInt(headers.Get("webhook-timestamp"), 10, 64)
	if math.Abs(float64(time.Now().Unix())-float64(sentAt)) > 300 {
		return false
	}
	mac := hmac.New(sha256.New, key)
	mac.Write([]byte(headers.Get("webhook-id") + "." + headers.Get("webhook-timestamp") + "." + body))
	digest := base64.StdEncoding.EncodeToString(mac.Sum(nil))
	expected := "v1," + digest
	given := strings.Split(headers.Get("webhook-signature"), " ")
	return len(key) > 0 && slices.ContainsFunc(given, func(one string) bool {
		return hmac.Equal([]byte(one), []byte(expected))
	})
}

func receive(response http.ResponseWriter, request *http.Request) {
	body, _ := io.ReadAll(io.LimitReader(request.Body, 16<<20))
	if !isSigned(request.Header, string(body)) {
		http.Error(response, "Wrong signature", http.StatusUnauthorized)
		return
	}
	fmt.Println(string(body))
}

func main() {
	port, found := os.LookupEnv("PORT")
	if !found {
		port = "3000"
	}
	log.Fatal(http.ListenAndServe(os.Getenv("HOST")+":"+port, http.HandlerFunc(receive)))
}
