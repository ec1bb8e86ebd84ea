package client_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/crosspool/crosspool/client"
	"github.com/crosspool/crosspool/messages"
)

// A van needs 40 kWh within 12 hours, and takes 11 kW: 2.75 kWh in 15 minutes.
func ExampleClient_Book() {
	fleet, err := client.Connect(os.Getenv("NATS_URL"), "fleet")
	if err != nil {
		log.Fatal(err)
	}
	defer fleet.Close()

	booked, err := fleet.Book(context.Background(), "depot", messages.MustAmount("40"), time.Now().Add(12*time.Hour),
		client.MaxPerSlot(messages.MustAmount("2.75")), client.MaxCost(messages.MustAmount("20")))
	if err != nil {
		fmt.Println("not booked:", err)
		return
	}
	var energy messages.Amount
	for _, slot := range booked.Slots {
		energy = energy.Add(slot.Amount)
	}
	fmt.Printf("booking %d has %s kWh\n", booked.Booking, energy)
	// Output: booking 1 has 40 kWh
}
