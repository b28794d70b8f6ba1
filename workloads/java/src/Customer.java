import java.math.BigDecimal;

/** A customer's account. It changes in place, so that it leaves no garbage among old objects. */
final class Customer {
    final int id;
    final String name, street, city;
    final BigDecimal priceFactor; // 1, less the discount
    long owedCents;
    int payments;

    // The lines of the last order that was delivered.
    final int[] items = new int[Order.MOST_LINES];
    final byte[] quantities = new byte[Order.MOST_LINES];
    int lines;

    Customer(int id, Dice dice) {
        this.id = id;
        name = dice.word(3) + ", " + dice.word(2) + " " + id;
        street = dice.between(1, 999) + " " + dice.word(3) + " Road";
        city = dice.word(3);
        priceFactor = BigDecimal.valueOf(dice.between(70, 100), 2);
    }

    void remember(Order order) {
        lines = 0;
        for (Order.Line line : order.lines) {
            items[lines] = line.item.id.intValue();
            quantities[lines++] = (byte) line.quantity;
        }
    }

    void describe(Json json) {
        json.add("customer", id).add("name", name).add("street", street).add("city", city);
        json.addMoney("owed", owedCents);
    }
}
