import java.math.BigDecimal;
import java.math.RoundingMode;
import java.util.ArrayList;
import java.util.List;

/** An order, from when it is placed until it is delivered. */
final class Order {
    static final int LEAST_LINES = 5, MOST_LINES = 15;

    static final class Line {
        final Catalog.Item item;
        final int quantity;

        Line(Catalog.Item item, int quantity) {
            this.item = item;
            this.quantity = quantity;
        }

        long cents() {
            return item.cents * quantity;
        }

        void describe(Json json) {
            json.beginEntry().add("item", item.name).add("quantity", quantity);
            json.addMoney("amount", cents()).endEntry();
        }
    }

    final long number;
    final Customer customer;
    final List<Line> lines = new ArrayList<>();

    Order(long number, Customer customer) {
        this.number = number;
        this.customer = customer;
    }

    /** With the customer's discount, then tax. */
    long totalCents(BigDecimal taxFactor) {
        BigDecimal sum = BigDecimal.ZERO;
        for (Line line : lines) {
            sum = sum.add(BigDecimal.valueOf(line.cents(), 2));
        }
        BigDecimal total = sum.multiply(customer.priceFactor).multiply(taxFactor);
        return total.setScale(2, RoundingMode.HALF_UP).movePointRight(2).longValue();
    }

    /** Chooses the items, but takes none from stock. */
    void fill(Catalog catalog, Dice dice) {
        for (int left = dice.between(LEAST_LINES, MOST_LINES); left > 0; left--) {
            lines.add(new Line(catalog.choose(dice), dice.between(1, 10)));
        }
    }
}
