// A journey with Svix's Go client. run.sh builds and starts it.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"time"

	svix "github.com/svix/svix-webhooks/go"
)

type arrival struct {
	body   []byte
	header http.Header
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

func must[Value any](value Value, err error) Value {
	check(err)
	return value
}

func expect(holds bool, what string) {
	if !holds {
		log.Panic("Expected " + what)
	}
}

func main() {
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	arrivals := make(chan arrival, 10)
	receiver := httptest.NewServer(http.HandlerFunc(func(writer http.ResponseWriter, request *http.Request) {
		arrivals <- arrival{must(io.ReadAll(request.Body)), request.Header}
		writer.WriteHeader(204)
	}))
	defer receiver.Close()
	next := func() arrival {
		select {
		case one := <-arrivals:
			return one
		case <-ctx.Done():
			panic("No webhook came")
		}
	}

	client := svix.New(os.Getenv("HOOKYARD_API_KEY"), &svix.SvixOptions{ServerUrl: must(url.Parse(os.Getenv("HOOKYARD_URL")))})
	eventType := fmt.Sprint("paid.", time.Now().UnixNano())
	must(client.EventType.Create(ctx, &svix.EventTypeIn{Name: eventType, Description: "Paid"}))
	expect(len(must(client.EventType.List(ctx, nil)).Data) > 0, "a type")
	app := must(client.Application.Create(ctx, &svix.ApplicationIn{Name: "Go"})).Id
	expect(must(client.Application.Get(ctx, app)).Name == "Go", "the application")
	expect(len(must(client.Application.List(ctx, nil)).Data) > 0, "an application")
	endpoint := must(client.Endpoint.Create(ctx, app, &svix.EndpointIn{Url: receiver.URL})).Id
	expect(must(client.Endpoint.List(ctx, app, nil)).Data[0].Id == endpoint, "the endpoint")
	check(client.Endpoint.UpdateHeaders(ctx, app, endpoint, &svix.EndpointHeadersIn{Headers: map[string]string{"X-A": "1"}}))
	expect(must(client.Endpoint.GetHeaders(ctx, app, endpoint)).Headers["X-A"] == "1", "the header")
	check(client.Endpoint.RotateSecret(ctx, app, endpoint, &svix.EndpointSecretRotateIn{}))

	message := must(client.Message.Create(ctx, app, &svix.MessageIn{EventType: eventType, Payload: map[string]any{"total": 12}})).Id
	first := next()
	check(must(svix.NewWebhook(must(client.Endpoint.GetSecret(ctx, app, endpoint)).Key)).Verify(first.body, first.header))
	for len(must(client.MessageAttempt.ListByMsg(ctx, app, message, nil)).Data) == 0 {
		time.Sleep(100 * time.Millisecond)
	}
	attempt := must(client.MessageAttempt.ListByEndpoint(ctx, app, endpoint, nil)).Data[0].Id
	expect(must(client.MessageAttempt.Get(ctx, app, message, attempt)).ResponseStatusCode == 204, "the attempt")
	expect(must(client.Message.Get(ctx, app, message)).Id == must(client.Message.List(ctx, app, nil)).Data[0].Id, "the message")
	expect(must(client.MessageAttempt.ListAttemptedMessages(ctx, app, endpoint, nil)).Data[0].Id == message, "its delivery")
	expect(must(client.MessageAttempt.ListAttemptedDestinations(ctx, app, message, nil)).Data[0].Id == endpoint, "its endpoint")
	check(client.MessageAttempt.Resend(ctx, app, message, endpoint))
	expect(next().header.Get("svix-id") == message, "the message again")
	expect(must(client.Endpoint.GetStats(ctx, app, endpoint)).Success > 0, "a success")
	must(client.Endpoint.TransformationGet(ctx, app, endpoint))
	must(client.Endpoint.Recover(ctx, app, endpoint, &svix.RecoverIn{Since: time.Now().Add(-time.Hour)}))
	expect(must(client.Authentication.AppPortalAccess(ctx, app, &svix.AppPortalAccessIn{})).Token != "", "a token")
	check(client.Message.ExpungeContent(ctx, app, message))
	check(client.Application.Delete(ctx, app))
	check(client.EventType.Delete(ctx, eventType))
	fmt.Println("The Go client passed.")
}
