using System.Reflection;

namespace Pagetide.Bench.Tests;

public class ArchitectureTests
{
    [Fact]
    public void The_benchmark_uses_core_and_linux_and_knows_the_daemon_only_as_a_process()
    {
        var ours = Assembly.Load("pagetide-bench").GetReferencedAssemblies().Select(reference => reference.Name)
            .Where(name => name.StartsWith("pagetide", StringComparison.OrdinalIgnoreCase));

        Assert.Equal(["Pagetide.Core", "Pagetide.Linux"], ours.Order(StringComparer.Ordinal));
    }
}
