import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/** The items on sale. Every warehouse reads it, and none changes it. */
final class Catalog {
    static final class Item implements Comparable<Item> {
        final Integer id;
        final String name, maker;
        final long cents;

        Item(int id, Dice dice) {
            this.id = Integer.valueOf(id);
            name = dice.word(4) + " " + id;
            maker = dice.word(3);
            cents = dice.between(100, 10_000);
        }

        /** The cheapest first. */
        @Override
        public int compareTo(Item other) {
            return Long.compare(cents, other.cents);
        }
    }

    final List<Item> items = new ArrayList<>();
    private final TreeMap<String, Item> byName = new TreeMap<>();

    Catalog(int size) {
        Dice dice = new Dice(0);
        for (int id = 0; id < size; id++) {
            Item item = new Item(id, dice);
            items.add(item);
            byName.put(item.name, item);
        }
    }

    Item choose(Dice dice) {
        return items.get(dice.popular(items.size()));
    }

    /** At most so many items, in the order of their names, from `name` on. */
    List<Item> from(String name, int most) {
        List<Item> found = new ArrayList<>();
        for (Map.Entry<String, Item> entry : byName.tailMap(name, true).entrySet()) {
            if (found.size() == most) {
                break;
            }
            found.add(entry.getValue());
        }
        return found;
    }
}
