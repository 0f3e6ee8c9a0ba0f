package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"
)

const (
	textBytes      = 300
	vocabularySize = 5000
)

// A message is made up, and follows from its number alone, so any answer can be checked.
type message struct {
	attributes [4]attribute
	text       string
}

type attribute struct{ name, value string }

// vocabulary has the commonest words first. Behind the real ones come made-up names.
var vocabulary = func() []string {
	words := strings.Fields(`the to at and on is of in for unit we are from with scene control all now crew north south east west
		road please confirm clear en route arrived request two one three minutes vehicle engine ambulance patient casualty fire smoke
		building floor entrance gate closed open station platform train signal line track bridge junction water supply hydrant pump
		ladder police officer cordon traffic diverted access blocked stand by update received copy command sector team search complete
		reported persons missing located safe hospital transfer relief required additional resources holding point return available
		power isolated gas leak evacuation residents shelter wind direction changing visibility poor proceed caution radio channel`)
	starts := strings.Fields("b br c ch cl d f g gr h k l m n p r s sh st t th v w")
	vowels := strings.Fields("a e i o u ea oo")
	ends := strings.Fields("ton ley ford er ing ed ham field wood by s ck ll n")
	random := rand.New(rand.NewPCG(0, 0))
	pick := func(from []string) string { return from[random.IntN(len(from))] }
	for len(words) < vocabularySize {
		words = append(words, pick(starts)+pick(vowels)+pick(starts)+pick(vowels)+pick(ends))
	}
	return words
}()

// rareWord is in message n and in no other, even as part of a word: only these have a q.
func rareWord(n int) string {
	const letters = "abcdefghijklmnoprstuvwxyz"
	word := []byte("q0000000")
	// A multiplier with no factor in common with 25 scatters the numbers and keeps them distinct.
	for i, rest := 1, uint64(n)*2654435761; i < len(word); i, rest = i+1, rest/uint64(len(letters)) {
		word[i] = letters[rest%uint64(len(letters))]
	}
	return string(word)
}

func messageOf(n int) message {
	random := rand.New(rand.NewPCG(uint64(n), 1))
	var text strings.Builder
	text.Grow(textBytes + 32)
	text.WriteString("Ref " + rareWord(n) + ":")
	for text.Len() < textBytes-4 {
		// Zipf's law: a word's share falls with its rank.
		text.WriteByte(' ')
		text.WriteString(vocabulary[int(math.Exp(random.Float64()*math.Log(vocabularySize)))-1])
		if random.IntN(9) == 0 {
			text.WriteByte(',')
		}
	}
	text.WriteByte('.')
	sent := time.Date(2026, time.March, 1, 0, 0, n, 0, time.UTC)
	return message{text: text.String(), attributes: [...]attribute{
		{"From", fmt.Sprintf("sip:unit-%d@fire.example", random.IntN(200))},
		{"To", fmt.Sprintf("sip:group-%d@fire.example", random.IntN(20))},
		{"Date", sent.Format(time.RFC3339)},
		{"Conversation-ID", fmt.Sprintf("%08x", uint32(n/20)*2654435761)},
	}}
}
