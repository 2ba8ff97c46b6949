package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
)

type item struct {
	index         int
	value, weight int64
	score         float64
}

type knapsack struct {
	capacity int64
	items    []item
}

// parse reads the capacity, then "VALUE WEIGHT" for each item.
func parse(instance []byte) (*knapsack, error) {
	var numbers []int64
	for index, line := range strings.Split(strings.TrimPrefix(string(instance), "\ufeff"), "\n") {
		for _, word := range strings.Fields(line) {
			number, err := strconv.ParseInt(word, 10, 32)
			if err != nil || number < 1 {
				return nil, fmt.Errorf("line %d: %.20q is not a whole number from 1 to 2^31 - 1", index+1, word)
			}
			numbers = append(numbers, number)
		}
	}
	if len(numbers)%2 == 0 {
		return nil, errors.New("expected the capacity, then a value and a weight for each item")
	}
	problem := &knapsack{capacity: numbers[0]}
	for i := 1; i < len(numbers); i += 2 {
		problem.items = append(problem.items, item{index: i / 2, value: numbers[i], weight: numbers[i+1]})
	}
	return problem, nil
}

// search packs by value per weight, with fresh noise each time, until it is stopped.
// It reports each better packing as the items' indices, counted from 0.
func (k *knapsack) search(seed uint64, stopped func() bool, report func(value int64, chosen []int)) {
	random := rand.New(rand.NewPCG(seed, 0))
	for best, noise := int64(-1), 0.0; !stopped(); noise = random.ExpFloat64() / 20 {
		for i, item := range k.items {
			k.items[i].score = float64(item.value) / float64(item.weight) * (1 + noise*random.NormFloat64())
		}
		slices.SortFunc(k.items, func(a, b item) int { return cmp.Compare(b.score, a.score) })
		value, room, chosen := int64(0), k.capacity, []int{}
		for _, item := range k.items {
			if item.weight <= room {
				value, room, chosen = value+item.value, room-item.weight, append(chosen, item.index)
			}
		}
		if value > best {
			best = value
			slices.Sort(chosen)
			report(value, chosen)
		}
	}
}
