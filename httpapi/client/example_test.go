package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
)

// connect reaches the store that MCSTORE_URL and MCSTORE_TOKEN name, such as one run by `mcstore dev`.
func connect() *client.Client {
	store, err := client.New(client.Config{URL: os.Getenv("MCSTORE_URL"), Token: client.StaticToken(os.Getenv("MCSTORE_TOKEN"))})
	if err != nil {
		log.Fatal(err)
	}
	return store
}

func Example() {
	ctx, store := context.Background(), connect()
	ref, err := store.Deposit(ctx, client.Upload{
		Object: nms.Object{Attributes: nms.AttributeList{Attributes: []nms.Attribute{{Name: "Subject", Values: []string{"Gate 4"}}}}},
		Parts:  []client.Part{{ContentType: "text/plain", Body: strings.NewReader("Gate 4 is closed.\n")}},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	object, err := store.Object(ctx, ref.ResourceURL)
	if err != nil {
		log.Fatal(err)
	}
	payload, err := store.Download(ctx, object.PayloadURL)
	if err != nil {
		log.Fatal(err)
	}
	defer payload.Close()
	if _, err := io.Copy(os.Stdout, payload); err != nil {
		log.Fatal(err)
	}
}

func ExampleClient_Search() {
	unread := nms.SearchCriteria{Criteria: []nms.SearchCriterion{{Type: nms.SearchFlag, Name: `\Seen`, Value: "false"}}}
	for object, err := range connect().Search(context.Background(), nms.SelectionCriteria{SearchCriteria: &unread}) {
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("unread:", object.Attributes.Get("Subject"))
	}
}

func ExampleError() {
	_, err := connect().Object(context.Background(), "o1")
	if refusal, ok := errors.AsType[*client.Error](err); ok && errors.Is(err, client.ErrNotFound) {
		fmt.Println(refusal.Status, refusal.Exception.MessageID)
	}
}

func ExampleClient_Watch() {
	ctx, store := context.Background(), connect()
	deposited := false
	for list, err := range store.Watch(ctx, "", &client.SyncOptions{Method: client.ByWebSocket}) {
		if err != nil {
			log.Fatal(err)
		}
		if !deposited { // the first list says that the watch has begun
			if _, err := store.Deposit(ctx, client.Upload{Object: nms.Object{Flags: nms.FlagList{Flags: []string{`\Flagged`}}}}, nil); err != nil {
				log.Fatal(err)
			}
			deposited = true
		}
		for _, event := range list.Events {
			if event.ChangedObject != nil {
				fmt.Println("changed:", event.ChangedObject.Flags.Flags)
				return
			}
		}
	}
}

// inMemory is the least that a Replica can be. It keeps no checkpoint, so each Sync loads the box.
type inMemory map[string]nms.Object

func (m inMemory) Inventory(context.Context) (client.Inventory, error) {
	held := client.Inventory{Objects: map[string]uint64{}}
	for id, object := range m {
		held.Objects[id] = object.LastModSeq
	}
	return held, nil
}

func (m inMemory) Object(_ context.Context, id string) (nms.Object, error) { return m[id], nil }

func (m inMemory) Apply(_ context.Context, changes client.Changes) error {
	for _, object := range changes.Objects {
		m[client.ID(object.ResourceURL)] = object
	}
	for _, id := range changes.DeletedObjects {
		delete(m, id)
	}
	return nil
}

func ExampleReplica() {
	objects := inMemory{}
	// Sync takes the same replica, and keeps it up to date until its context ends.
	if err := connect().SyncOnce(context.Background(), objects, nil); err != nil {
		log.Fatal(err)
	}
	fmt.Println("objects:", len(objects))
}
