import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;

/** Requests made in process, which get the business logic compiled at a part of a client's cost. */
final class Rehearsal {
    private final List<String> deck = new ArrayList<>(); // each kind, as often as its weight
    private final int customers;
    private final Dice dice = new Dice(-1);
    private final ByteBuffer input = ByteBuffer.allocate(Worker.INPUT_BYTES);

    /** Each of `mix` is KIND=WEIGHT. */
    Rehearsal(List<String> mix, int customers) {
        this.customers = customers;
        for (String entry : mix) {
            String[] parts = entry.split("=", -1);
            if (parts.length != 2 || Kind.named(parts[0]) == null
                || !parts[1].matches("[1-9][0-9]{0,3}")) {
                throw new IllegalArgumentException("the parameter mix has '" + entry
                    + "'; write KIND=WEIGHT, with a weight from 1 to 9999, for any of order, "
                    + "payment, status, delivery, stock and search");
            }
            for (int i = Integer.parseInt(parts[1]); i > 0; i--) {
                deck.add(parts[0]);
            }
        }
        if (deck.isEmpty()) {
            throw new IllegalArgumentException("the parameter mix is empty; write it as order=1");
        }
    }

    void ask(Warehouse warehouse) {
        String request = "GET /" + deck.get(dice.below(deck.size())) + "/" + dice.below(customers)
            + " HTTP/1.1\r\nHost: localhost\r\n\r\n";
        Http.answerAll(input.put(request.getBytes(StandardCharsets.ISO_8859_1)), warehouse);
    }
}
