import java.io.IOException;
import java.util.Arrays;

/**
 * A wholesaler's order server, with a warehouse for each worker. Worker N listens on PORT + N.
 *
 * usage: Server PORT WORKERS ITEMS CUSTOMERS KIND=WEIGHT...
 */
final class Server implements Thread.UncaughtExceptionHandler {
    private static final int REHEARSED_REQUESTS = 30_000;

    /** A server that has lost a worker must not be measured. */
    @Override
    public void uncaughtException(Thread thread, Throwable failure) {
        try {
            failure.printStackTrace();
        } finally {
            Runtime.getRuntime().halt(1);
        }
    }

    private static int count(String name, String text) {
        if (!text.matches("[1-9][0-9]{0,8}")) {
            throw new IllegalArgumentException(
                "the parameter " + name + " is " + text + "; give 1 to 999999999");
        }
        return Integer.parseInt(text);
    }

    public static void main(String[] arguments) throws IOException {
        Thread.setDefaultUncaughtExceptionHandler(new Server());
        int port = Integer.parseInt(arguments[0]), customers = count("customers", arguments[3]);
        Rehearsal rehearsal =
            new Rehearsal(Arrays.asList(arguments).subList(4, arguments.length), customers);
        Catalog catalog = new Catalog(count("items", arguments[2]));
        Warehouse[] warehouses = new Warehouse[Integer.parseInt(arguments[1])];
        for (int i = 0; i < warehouses.length; i++) {
            warehouses[i] = new Warehouse(i, catalog, customers);
        }
        for (int i = 0; i < REHEARSED_REQUESTS; i++) {
            rehearsal.ask(warehouses[i % warehouses.length]);
        }
        for (Warehouse warehouse : warehouses) {
            warehouse.audit();
        }
        System.gc(); // the data is now old and compact, as in a server that has run for long
        for (int i = 0; i < warehouses.length; i++) {
            new Worker("worker-" + i, warehouses[i], port + i).start();
        }
    }
}
