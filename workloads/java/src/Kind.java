import java.util.HashMap;
import java.util.Locale;
import java.util.Map;

/** The kinds of request. Each is asked for as /KIND/CUSTOMER, in small letters. */
enum Kind {
    ORDER {
        @Override
        void serve(Warehouse warehouse, Customer customer, Json answer) {
            warehouse.order(customer, answer);
        }
    },
    PAYMENT {
        @Override
        void serve(Warehouse warehouse, Customer customer, Json answer) {
            warehouse.pay(customer, answer);
        }
    },
    STATUS {
        @Override
        void serve(Warehouse warehouse, Customer customer, Json answer) {
            warehouse.showStatus(customer, answer);
        }
    },
    DELIVERY {
        @Override
        void serve(Warehouse warehouse, Customer customer, Json answer) {
            warehouse.deliver(answer);
        }
    },
    STOCK {
        @Override
        void serve(Warehouse warehouse, Customer customer, Json answer) {
            warehouse.showLowStock(customer, answer);
        }
    },
    SEARCH {
        @Override
        void serve(Warehouse warehouse, Customer customer, Json answer) {
            warehouse.search(answer);
        }
    };

    private static final Map<String, Kind> BY_NAME = new HashMap<>();

    static {
        for (Kind kind : values()) {
            BY_NAME.put(kind.name().toLowerCase(Locale.ROOT), kind);
        }
    }

    abstract void serve(Warehouse warehouse, Customer customer, Json answer);

    /** Null if there is none. */
    static Kind named(String name) {
        return BY_NAME.get(name);
    }
}
