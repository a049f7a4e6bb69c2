package nc_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"slices"

	"github.com/necorpia/necorpia/nc"
)

// Three sources encode without knowing of each other, a relay mixes their
// packets, and a receiver decodes from the mixtures that reach it.
func Example() {
	generation := nc.Generation{ID: 7, Shape: nc.ShapeFor(10), MaxPayload: 64}
	random := rand.New(rand.NewPCG(1, 2))

	relay, err := nc.NewBuffer(generation, 16)
	if err != nil {
		log.Fatal(err)
	}
	for _, message := range []string{"shed: 21.5 °C", "attic: 28 °C", "cellar: door ajar"} {
		packet, err := generation.Encode([]byte(message))
		if err != nil {
			log.Fatal(err)
		}
		relay.Add(packet, random)
	}

	receiver, err := nc.NewDecoder(generation)
	if err != nil {
		log.Fatal(err)
	}
	var messages []string
	for range 20 {
		row := relay.Recode(random)
		if random.IntN(3) == 0 {
			continue // lost on the way: any later row makes up for it
		}
		receiver.Add(row)
		payloads, _ := receiver.Decode(nc.DefaultBudget)
		for _, payload := range payloads {
			messages = append(messages, string(payload))
		}
	}

	slices.Sort(messages)
	fmt.Printf("%q\n", messages)
	// Output: ["attic: 28 °C" "cellar: door ajar" "shed: 21.5 °C"]
}
