using Pagetide.Bench.Arms;

namespace Pagetide.Bench.Tests.Arms;

public sealed class KernelSettingsTests : IDisposable
{
    private readonly string _root = Directory.CreateTempSubdirectory().FullName;

    public KernelSettingsTests() => File.WriteAllText(Setting, "10\n");

    private string Setting => Path.Join(_root, "setting");

    private string Journal => Path.Join(_root, "run/pagetide-bench/undo.json");

    public void Dispose() => Directory.Delete(_root, recursive: true);

    [Fact]
    public void Changes_are_undone_last_first()
    {
        using (var kernel = new KernelSettings(_root))
        {
            kernel.Write(Setting, "500");
            kernel.Write(Setting, "1000");
            kernel.CreateCgroup(Path.Join(_root, "group"), home: _root);
            Assert.Equal("1000", File.ReadAllText(Setting));
        }

        Assert.Equal("10", File.ReadAllText(Setting));
        Assert.False(Directory.Exists(Path.Join(_root, "group")));
        Assert.False(File.Exists(Journal));
    }

    [Fact]
    public void A_second_run_neither_undoes_nor_joins_the_changes_of_a_live_one()
    {
        using var first = new KernelSettings(_root);
        using var second = new KernelSettings(_root);
        first.Write(Setting, "1000");

        Assert.False(second.Recover());
        Assert.Contains(
            "another pagetide-bench", Assert.Throws<BenchException>(() => second.Write(Setting, "5")).Message);
        Assert.Equal("1000", File.ReadAllText(Setting));
    }

    [Fact]
    public void What_cannot_be_undone_is_reported_and_left_for_the_next_run()
    {
        var kernel = new KernelSettings(_root);
        kernel.Write(Setting, "1000");
        File.Move(Setting, Setting + ".away");
        Assert.Contains("not restored", Assert.Throws<BenchException>(kernel.Dispose).Message);

        File.Move(Setting + ".away", Setting);
        using var next = new KernelSettings(_root);
        Assert.True(next.Recover());
        Assert.Equal("10", File.ReadAllText(Setting));
    }

    [Theory]
    [InlineData("[{")]
    [InlineData("[null]")]
    [InlineData("""[{"Kind":"WriteFile"}]""")]
    public void A_damaged_journal_is_kept_for_the_user(string json)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Journal));
        File.WriteAllText(Journal, json);
        using var kernel = new KernelSettings(_root);

        Assert.Contains("damaged", Assert.Throws<BenchException>(() => kernel.Recover()).Message);
        Assert.Equal(json, File.ReadAllText(Journal));
    }
}
