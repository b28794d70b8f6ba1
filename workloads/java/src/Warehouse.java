import java.math.BigDecimal;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.TreeSet;

/**
 * The business of one warehouse. Only one thread uses it, so it needs no lock.
 *
 * Under any mix its size is bounded, and only open orders outlive their requests. They are
 * delivered within a few collections, so they die young and the old generation does not grow.
 */
final class Warehouse {
    private static final int DISTRICTS = 10;
    private static final int LEAST_BACKLOG = 8, MOST_BACKLOG = 16; // open orders in a district
    private static final int LOW_STOCK = 20, REFILL = 90;
    private static final int ITEMS_SEARCHED = 24, ITEMS_SHOWN = 10;

    private static final class Stock {
        final String shelf;
        int quantity;

        Stock(Dice dice) {
            shelf = dice.word(2) + "-" + dice.below(100);
            quantity = dice.between(10, 10 + REFILL);
        }

        void take(int wanted) {
            quantity += (quantity < wanted + 10 ? REFILL : 0) - wanted;
        }
    }

    private static final class District {
        final String name;
        final BigDecimal taxFactor;
        final ArrayDeque<Order> open = new ArrayDeque<>(2 * MOST_BACKLOG);

        District(Dice dice) {
            name = dice.word(3);
            taxFactor = BigDecimal.valueOf(dice.between(1000, 1200), 3);
        }
    }

    private final Catalog catalog;
    private final Dice dice;
    private final District[] districts = new District[DISTRICTS];
    private final Map<Integer, Stock> stocks = new HashMap<>();
    private final Map<Integer, Customer> customers = new HashMap<>();
    private final TreeMap<String, Customer> customersByName = new TreeMap<>();
    private long orders, orderedCents, paidCents;

    Warehouse(int number, Catalog catalog, int customerCount) {
        this.catalog = catalog;
        dice = new Dice(1L + number);
        for (int i = 0; i < DISTRICTS; i++) {
            districts[i] = new District(dice);
        }
        for (Catalog.Item item : catalog.items) {
            stocks.put(item.id, new Stock(dice));
        }
        for (int id = 0; id < customerCount; id++) {
            enrol(new Customer(id, dice));
        }
    }

    /** Each starts with a past order, or answers would grow until all had ordered. */
    private void enrol(Customer customer) {
        Order past = new Order(0, customer);
        past.fill(catalog, dice);
        customer.remember(past);
        customers.put(Integer.valueOf(customer.id), customer);
        customersByName.put(customer.name, customer);
    }

    /** Null if there is none. */
    Customer customer(int id) {
        return customers.get(Integer.valueOf(id));
    }

    private District districtOf(Customer customer) {
        return districts[customer.id % DISTRICTS];
    }

    void order(Customer customer, Json json) {
        District district = districtOf(customer);
        Order order = new Order(++orders, customer);
        order.fill(catalog, dice);
        customer.describe(json);
        json.add("order", order.number).add("district", district.name).beginList("lines");
        for (Order.Line line : order.lines) {
            stocks.get(line.item.id).take(line.quantity);
            line.describe(json);
        }
        long cents = order.totalCents(district.taxFactor);
        orderedCents += cents;
        json.endList().addMoney("total", cents).beginList("delivered");
        district.open.addLast(order);
        deliverBeyond(MOST_BACKLOG, district, json);
        json.endList();
    }

    /** Delivers the oldest order, if the district has more than `backlog`. */
    private void deliverBeyond(int backlog, District district, Json json) {
        if (district.open.size() > backlog) {
            Order order = district.open.removeFirst();
            long cents = order.totalCents(district.taxFactor);
            order.customer.owedCents += cents;
            order.customer.remember(order);
            json.beginEntry().add("order", order.number).add("to", order.customer.street);
            json.addMoney("billed", cents).endEntry();
        }
    }

    void deliver(Json json) {
        json.beginList("delivered");
        for (District district : districts) {
            deliverBeyond(LEAST_BACKLOG, district, json);
        }
        json.endList();
    }

    /** Over half of the payers are looked up again, by name. */
    void pay(Customer named, Json json) {
        Customer customer = dice.below(10) < 6 ? customersByName.get(named.name) : named;
        long cents = customer.owedCents / 2 + dice.between(100, 5000);
        customer.owedCents -= cents;
        customer.payments++;
        paidCents += cents;
        customer.describe(json);
        json.add("district", districtOf(customer).name).add("payment", customer.payments);
        json.addMoney("paid", cents);
    }

    void showStatus(Customer customer, Json json) {
        customer.describe(json);
        json.beginList("delivered");
        for (int i = 0; i < customer.lines; i++) {
            Catalog.Item item = catalog.items.get(customer.items[i]);
            new Order.Line(item, customer.quantities[i]).describe(json);
        }
        json.endList();
    }

    /** The items of the district's open orders that are running out, by name. */
    void showLowStock(Customer customer, Json json) {
        TreeSet<String> low = new TreeSet<>();
        for (Order order : districtOf(customer).open) {
            for (Order.Line line : order.lines) {
                Stock stock = stocks.get(line.item.id);
                if (stock.quantity < LOW_STOCK) {
                    low.add(line.item.name + " on " + stock.shelf);
                }
            }
        }
        json.beginList("low");
        for (String item : low) {
            json.beginEntry().add("item", item).endEntry();
        }
        json.endList();
    }

    /** The cheapest of the items whose names follow a random word. */
    void search(Json json) {
        List<Catalog.Item> found = catalog.from(dice.word(3), ITEMS_SEARCHED);
        Collections.sort(found);
        json.beginList("found");
        for (Catalog.Item item : found.subList(0, Math.min(ITEMS_SHOWN, found.size()))) {
            json.beginEntry().add("item", item.name).add("maker", item.maker);
            json.addMoney("price", item.cents).add("stock", stocks.get(item.id).quantity).endEntry();
        }
        json.endList();
    }

    /** Every cent that was ordered is in an open order, owed or paid. */
    void audit() {
        long cents = paidCents;
        for (District district : districts) {
            for (Order order : district.open) {
                cents += order.totalCents(district.taxFactor);
            }
        }
        for (Customer customer : customers.values()) {
            cents += customer.owedCents;
        }
        if (cents != orderedCents) {
            throw new IllegalStateException(
                orderedCents + " cents were ordered, but the books hold " + cents);
        }
    }
}
