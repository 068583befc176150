// Boost's maximum_cycle_ratio on a file of 64-bit rows: source, target, online, offline.
// Prints the ratio, and the least CPU time of the search alone in three runs.
#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <ctime>
#include <utility>
#include <vector>

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/compressed_sparse_row_graph.hpp>
#include <boost/graph/howard_cycle_ratio.hpp>

struct Costs {
  double online, offline;
};

// Cycles that are free for both sides mislead Boost, so each edge costs a little offline.
constexpr double LITTLE = 1e-9;

int main(int, char** arguments) {
  std::FILE* file = std::fopen(arguments[1], "rb");
  std::vector<std::pair<int, int>> ends;
  std::vector<Costs> costs;
  for (std::int64_t row[4]; std::fread(row, sizeof row, 1, file);) {
    ends.emplace_back(row[0], row[1]);
    costs.push_back({double(row[2]), row[3] + LITTLE});
  }
  using Graph = boost::compressed_sparse_row_graph<boost::directedS, boost::no_property, Costs>;
  Graph graph(boost::edges_are_sorted, ends.begin(), ends.end(), costs.begin(),
              ends.back().first + 1);
  double ratio = 0, least = 1e9;
  for (int run = 0; run < 3; ++run) {
    std::clock_t start = std::clock();
    std::vector<Graph::edge_descriptor> cycle;
    ratio = boost::maximum_cycle_ratio(graph, get(boost::vertex_index, graph),
                                       get(&Costs::online, graph), get(&Costs::offline, graph),
                                       &cycle);
    least = std::min(least, double(std::clock() - start) / CLOCKS_PER_SEC);
  }
  std::printf("%.17g %f\n", ratio, least);
}
