package proof_test

import (
	"bytes"
	"fmt"
	"io"
	"testing"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/evidence/bundle"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func BenchmarkABoxOf20000Messages(b *testing.B) {
	const messages = 20_000
	s := storetest.Start(b)
	box, err := domain.ParseMCDataID(ann)
	check(b, err)
	deposits := make([]commands.Deposit, messages)
	for i := range deposits {
		body := domain.InlineBody(fmt.Append(nil, "made-up message number ", i))
		deposits[i].Content.Payload.Parts = []domain.Part{{ContentType: "text/plain", Body: body}}
	}
	_, err = s.Commands.DepositAll(b.Context(), commands.Target{Box: box, Actor: domain.StoreActor("bench")}, s.Commands.NewUpload(), deposits)
	check(b, err)
	export := func(out io.Writer) {
		export, err := s.Proofs.Export(b.Context(), box, time.Time{}, time.Time{}, "bench")
		check(b, err)
		check(b, export.Write(b.Context(), out))
	}
	var zipped bytes.Buffer
	export(&zipped)
	config := s.Config.Storage
	file := backUp(b, config)

	measure := func(name string, work func(*testing.B) error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				check(b, work(b))
			}
			b.ReportMetric(float64(messages*b.N)/b.Elapsed().Seconds(), "events/s")
		})
	}
	measure("check the chain", func(b *testing.B) error {
		_, err := s.Proofs.CheckChain(b.Context(), box)
		return err
	})
	measure("export", func(*testing.B) error {
		export(io.Discard)
		return nil
	})
	measure("verify the bundle", func(*testing.B) error {
		_, err := bundle.Verify(bytes.NewReader(zipped.Bytes()), int64(zipped.Len()), s.Proofs.Key())
		return err
	})
	measure("verify the store", func(b *testing.B) error {
		wantSound(b, config)
		return nil
	})
	measure("back up", func(b *testing.B) error {
		backUp(b, config)
		return nil
	})
	measure("restore", func(b *testing.B) error { return restore(b.Context(), emptyPlace(b, config), file) })
}
